package tooloutput

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/mediatype"
)

// identification is one file's entry in a Siegfried report, in either format.
type identification struct {
	origin Origin
	fields map[string]string // filename, filesize, errors and the hash
	// matches have ns, id, format, version, mime and warning.
	matches []map[string]string
}

var (
	pronomKey    = regexp.MustCompile(`^(x-)?fmt/\d+$`)
	digestLength = map[string]int{"sha256": 64, "md5": 32, "sha1": 40, "sha512": 128, "crc": 8}
	hashNames    = []string{"sha256", "md5", "sha1", "sha512", "crc"}
)

// fieldName makes "File Name" and "SHA-256" the names that Siegfried writes.
func fieldName(s string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			return r
		}
		return -1
	}, strings.ToLower(s))
}

// listed is an identification reduced to what is kept of it.
type listed struct {
	Format
	size string // as written
}

func (r *report) reduce(id identification) listed {
	f := Format{Origin: id.origin, Location: id.fields["filename"]}
	for _, name := range hashNames {
		switch digest := strings.ToLower(strings.TrimSpace(id.fields[name])); {
		case digest == "":
		case len(digest) != digestLength[name] || strings.Trim(digest, "0123456789abcdef") != "":
			r.warn("gives %.1000q the %s digest %.200q, which is not one, and was ignored", f.Location, name, digest)
		case name == "sha256":
			f.Digest = digest
		default:
			if f.OtherDigests == nil {
				f.OtherDigests = map[string]string{}
			}
			f.OtherDigests[name] = digest
		}
	}
	// PRONOM's answer is preferred to that of any other identifier.
	best := slices.IndexFunc(id.matches, func(m map[string]string) bool { return pronomKey.MatchString(matchID(m)) })
	if best >= 0 {
		f.PronomKey = matchID(id.matches[best])
	} else {
		best = slices.IndexFunc(id.matches, func(m map[string]string) bool { return matchID(m) != "" && matchID(m) != "unknown" })
	}
	notes := []string{strings.TrimSpace(id.fields["errors"])}
	if len(id.matches) > 0 {
		match := id.matches[max(best, 0)]
		notes = append(notes, strings.TrimSpace(match["warning"]))
		f.ContentType = firstType(match["mime"])
		if best >= 0 {
			f.FormatName, f.Version = strings.TrimSpace(match["format"]), strings.TrimSpace(match["version"])
		}
	}
	for i, match := range id.matches {
		f.ContentType = cmp.Or(f.ContentType, firstType(match["mime"]))
		if key := matchID(match); i > best && key != f.PronomKey && pronomKey.MatchString(key) {
			notes = append(notes, "also matches "+key)
		}
	}
	f.Note = strings.Join(slices.DeleteFunc(notes, func(note string) bool { return note == "" }), "; ")
	return listed{f, strings.TrimSpace(id.fields["filesize"])}
}

func matchID(match map[string]string) string { return strings.ToLower(strings.TrimSpace(match["id"])) }

// firstType reads PRONOM's lists, such as "application/xml, text/xml".
func firstType(list string) string {
	first, _, _ := strings.Cut(list, ",")
	return mediatype.Bare(first)
}

// inventory is the files that a Brunnhilde run covered.
type inventory struct {
	formats  map[string]Format // by workspace path
	nonEmpty int               // including files that are no longer in the workspace
}

// addFormats matches a report's entries to files.
func (r *report) addFormats(entries []listed) {
	written := make([]string, len(entries))
	for i, e := range entries {
		written[i] = e.Location
	}
	members := archiveMembers(written)
	found := inventory{formats: map[string]Format{}}
	var unmatched []string
	for i, path := range r.match(written, members) {
		e := entries[i]
		if e.size != "0" && (path != "" || !members[e.Location]) {
			found.nonEmpty++
		}
		if path == "" {
			if !members[e.Location] {
				unmatched = append(unmatched, e.Location)
			}
			continue
		}
		e.Size = r.parseSize(e, r.files[path].Size)
		// A later entry is a later scan, but a.zip#b may be a member as well as a file.
		if _, repeated := found.formats[path]; !repeated || !members[e.Location] || e.Size != nil && *e.Size == r.files[path].Size {
			found.formats[path] = e.Format
		}
	}
	for path, format := range found.formats {
		r.update(path, func(f *Facts) { f.Formats = append(f.Formats, format) })
	}
	r.warnUnmatched(unmatched)
	if r.origin.Source == SourceBrunnhilde {
		r.inventory = found
	}
}

// archiveMembers finds the entries that `sf -z` makes: an archive's path, "#" and a path inside it.
func archiveMembers(written []string) map[string]bool {
	const maxMarks = 16 // keeps the time linear
	seen, members := make(map[string]bool, len(written)), map[string]bool{}
	for _, path := range written {
		seen[path] = true
	}
	for _, path := range written {
		for i, marks := 0, 0; i < len(path) && marks < maxMarks; i++ {
			if path[i] == '#' {
				marks++
				members[path] = members[path] || seen[path[:i]]
			}
		}
	}
	return members
}

var zeroFraction = regexp.MustCompile(`[.,]0{1,2}$`)

// parseSize reads a size. A spreadsheet's "17,305" is ambiguous and its "1.73E+04"
// may be rounded, so those are accepted only where the file bears it out.
func (r *report) parseSize(e listed, actual int64) *int64 {
	if e.size == "" {
		return nil
	}
	if size, err := strconv.ParseInt(e.size, 10, 64); err == nil && size >= 0 {
		return &size
	}
	number, err := strconv.ParseFloat(e.size, 64)
	digits := fieldName(zeroFraction.ReplaceAllString(e.size, ""))
	if err == nil && number == float64(actual) || digits == strconv.FormatInt(actual, 10) && e.size[0] != '-' {
		return &actual
	}
	r.warn("gives %.1000q the size %.40q, which is not a whole number of bytes, and was ignored", e.Location, e.size)
	return nil
}
