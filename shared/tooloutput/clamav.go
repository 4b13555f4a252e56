package tooloutput

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/text"
)

// maxSignatures bounds the names kept for one infected file.
const maxSignatures = 20

// readVirusDefinitions reads the output of `clamscan --version`, which each
// batch of a scan may have repeated.
func readVirusDefinitions(r *report) error {
	var versions []string
	lines := text.Lines(r.in, MaxRecord)
	for lines.Scan() {
		if line := strings.TrimSpace(toUTF8(lines.Text())); line != "" {
			versions = append(versions, line)
		}
	}
	r.definitions = shorten(strings.Join(slices.Compact(versions), "; "))
	return lines.Err()
}

func readClamAV(r *report) error {
	scans, err := parseClamLog(r.in)
	var written, unmatched []string
	for _, s := range scans {
		for _, result := range s.results {
			written = append(written, result.written)
		}
	}
	if err == nil && len(written) == 0 && scans[0].summary == nil {
		return errors.New("it has neither results nor a summary from ClamAV")
	}
	paths := r.match(written, nil)
	placed := true // every hit is known to be in a particular file, or in none of ours
	for _, s := range scans {
		hits := map[string]bool{}
		for _, result := range s.results {
			path := paths[0]
			paths = paths[1:]
			if result.hit {
				hits[result.written] = true
			}
			switch {
			case path != "":
				r.addScan(path, r.judge(s, result, path))
			case result.verdict == Infected:
				placed = false
				r.warn("reports the virus %.200q in %.1000q, which matches no file in the deposit", result.detail, result.written)
			default:
				placed = placed && result.verdict == Clean
				unmatched = append(unmatched, result.written)
			}
		}
		if claimed := s.count("infectedfiles"); claimed > len(hits) {
			placed = false
			r.warnAlways("counts %d infected files but names %d; scan the deposit again", claimed, len(hits))
		}
	}
	r.warnUnmatched(unmatched)
	if last := scans[len(scans)-1]; err == nil && last.listsOnlyHits() {
		r.inferClean(last, placed)
	}
	return err
}

func (s *scan) listsOnlyHits() bool {
	return s.summary != nil && s.count("scannedfiles") > len(s.results) &&
		!slices.ContainsFunc(s.results, func(result scanResult) bool { return result.verdict == Clean })
}

// judge decides what a result is worth for the file as it is now.
func (r *report) judge(s *scan, result scanResult, path string) VirusScan {
	file := r.files[path]
	v := VirusScan{Origin: r.origin, Verdict: result.verdict, Digest: result.digest, Definitions: cmp.Or(r.definitions, s.definitions())}
	if started, ok := parseTime(cmp.Or(s.summary["startdate"], s.summary["datescanned"])); ok {
		v.Timestamp = started
	}
	ours, size := result.digest != "", result.size
	if !ours {
		size = file.Size
		if seen, ok := r.inventory.formats[path]; ok {
			v.Digest, size = seen.Digest, *cmp.Or(seen.Size, &file.Size)
		}
	}
	switch {
	case result.verdict == Infected:
		v.Found = fmt.Sprintf("%.200s", result.detail)
	case result.verdict == NotScanned:
		v.Reason = shorten(result.detail)
	case size != file.Size, result.empty && file.Size > 0:
		v.Verdict, v.Reason = NotScanned, changedSinceScan
	case s.count("knownviruses") == 0:
		v.Verdict, v.Reason = NotScanned, "ClamAV had no signatures"
	case !ours && file.Size > s.sizeLimit():
		v.Verdict, v.Reason = NotScanned, fmt.Sprintf("ClamAV passes over files of more than %d MiB unless it is told not to, and its log does not say", s.sizeLimit()>>20)
	}
	return v.For(strings.ToLower(file.SHA256))
}

func (s *scan) definitions() string {
	if s.summary["engineversion"] == "" || s.count("knownviruses") < 0 {
		return ""
	}
	return fmt.Sprintf("ClamAV %.40s, %d signatures", s.summary["engineversion"], s.count("knownviruses"))
}

// addScan keeps the worst that is said of a file.
func (r *report) addScan(path string, v VirusScan) {
	r.update(path, func(f *Facts) {
		switch old := f.Virus; {
		case old == nil, old.Verdict == Clean, old.Verdict == NotScanned && v.Verdict == Infected:
			f.Virus = &v
		case old.Verdict == Infected && v.Verdict == Infected:
			if known := strings.Split(old.Found, ", "); len(known) < maxSignatures && !slices.Contains(known, v.Found) {
				old.Found += ", " + v.Found
			}
		}
	})
}

// inferClean reads the silence of a log that lists only infected files, as
// Brunnhilde's does. It vouches for the files in the same run's Siegfried
// report, if it scanned just as many, without errors, and accounts for every hit.
func (r *report) inferClean(s *scan, placed bool) {
	doubt := ""
	switch scanned := s.count("scannedfiles"); {
	case len(r.inventory.formats) == 0:
		doubt = "there is no Siegfried report from the same Brunnhilde run to say which files were scanned"
	case scanned != max(r.inventory.nonEmpty, r.counted): // clamscan does not count empty files
		doubt = fmt.Sprintf("it scanned %d files where Brunnhilde's Siegfried report has %d", scanned, r.inventory.nonEmpty)
	case s.errors || s.count("totalerrors") > 0:
		doubt = "the scan had errors"
	case !placed || s.count("infectedfiles") < 0:
		doubt = "not all of its findings can be matched to files"
	}
	if doubt != "" {
		r.warnAlways("shows no file to be clean: it lists only infected files, and %s", doubt)
		return
	}
	for path := range r.inventory.formats {
		if r.result.Files[path].Virus == nil {
			r.addScan(path, r.judge(s, scanResult{verdict: Clean}, path))
		}
	}
}
