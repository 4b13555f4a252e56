package mets

import (
	"net/url"
	"path"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/muniment-archive/muniment/shared/mets/internal/xmltree"
	"github.com/muniment-archive/muniment/shared/names"
)

// encodedRole marks an FLocat of ours whose href is percent-encoded, which tells
// the file "100%" from the file "100%25" without looking at the disk.
const encodedRole = "urn:muniment:percent-encoded"

// ResolveHref returns the path, among those that exist, that an href names. It
// tries the href verbatim, then percent-decoded, then with Windows separators,
// and each of those in the other Unicode normal form. It never returns a path
// outside the root.
func ResolveHref(href string, exists func(path string) bool) (string, bool) {
	spellings := []string{href, strings.TrimSpace(href)}
	if decoded, err := url.PathUnescape(spellings[1]); err == nil {
		spellings = append(spellings, decoded)
	}
	spellings = append(spellings, strings.ReplaceAll(spellings[len(spellings)-1], `\`, "/"))
	for _, form := range []func(string) string{strings.Clone, norm.NFC.String, norm.NFD.String} {
		for _, spelling := range spellings {
			if p := path.Clean(form(spelling)); !strings.Contains(spelling, "://") && names.CheckPath(p) == nil && exists(p) {
				return p, true
			}
		}
	}
	return "", false
}

// locate returns the href of a file element and the path that it gives, or else
// why it gives none. Of several FLocats, the first inside the root counts.
func locate(file *node) (href, filePath, problem string) {
	problem = "the file has no FLocat"
	for i, location := range file.All("FLocat") {
		_, h := location.Prefixed("href")
		if h == "" {
			h = location.Attr("href")
		}
		_, role := location.Prefixed("role")
		p, why := hrefPath(h, role == encodedRole)
		if why == "" {
			return h, p, ""
		}
		if i == 0 {
			href, problem = h, why
		}
	}
	return href, "", problem
}

func hrefPath(href string, encoded bool) (filePath, problem string) {
	if decoded, err := url.PathUnescape(href); encoded && err == nil {
		href = decoded
	} else if hasScheme(strings.TrimSpace(href)) {
		return "", "the href is a URL or names a drive, so it is not followed; give a path relative to the METS file"
	} else if strings.HasPrefix(href, `..\`) || strings.HasPrefix(href, `\\`) {
		href = strings.ReplaceAll(href, `\`, "/")
	}
	filePath = path.Clean(href)
	if filePath == ".." || strings.HasPrefix(filePath, "../") || filePath[0] == '/' {
		return "", "the href leads outside the folder of the METS file, so it is not followed"
	}
	if err := names.CheckPath(filePath); err != nil {
		return "", err.Error()
	}
	return filePath, ""
}

func hasScheme(href string) bool {
	scheme, _, found := strings.Cut(href, ":")
	return found && scheme != "" && scheme[0] > '9' && !strings.ContainsFunc(scheme, func(r rune) bool {
		return alphanumeric(r) < 0 && r != '+' && r != '-' && r != '.'
	})
}

// fitsVerbatim reports whether a path, written as it is, is an xs:anyURI that
// survives the schema's handling of white space and is not taken for a URL.
func fitsVerbatim(p string) bool {
	first, _, _ := strings.Cut(p, "/")
	if strings.ContainsAny(first, `:\`) || strings.Count(p, "#") > 1 || strings.Contains(p, "  ") || strings.Trim(p, " ") != p {
		return false
	}
	if _, err := url.PathUnescape(p); err != nil {
		return false
	}
	return !strings.ContainsFunc(p, func(r rune) bool {
		return r < ' ' || r == 0x7F || r == '[' || r == ']' || !xmltree.IsChar(r)
	})
}

func encodeHref(p string) string {
	return strings.NewReplacer("%2F", "/", "+", "%20").Replace(url.QueryEscape(p))
}
