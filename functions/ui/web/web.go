// Package web holds the UI's templates, styles and scripts, and what they need to show a value.
package web

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

//go:embed templates assets
var files embed.FS

var assetTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml"}

// Site is the UI at one address.
type Site struct {
	root string
	// edition changes with any asset, so that browsers can keep them for good.
	edition string
	pages   map[string]func() (*template.Template, error)
}

// New returns the UI whose addresses begin with root, such as "/dev/ui".
func New(root string) (*Site, error) {
	s, sum := &Site{root: root, pages: map[string]func() (*template.Template, error){}}, sha256.New()
	err := fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		s.pages[name] = sync.OnceValues(func() (*template.Template, error) {
			return template.New("layout.html").Funcs(s.functions()).ParseFS(files, sources(name)...)
		})
		data, err := files.ReadFile(name)
		sum.Write(data)
		return err
	})
	s.edition = fmt.Sprintf("%.6x", sum.Sum(nil))
	return s, err
}

// sources lists the templates that a page is made from.
func sources(page string) []string {
	list := []string{"templates/layout.html", "templates/parts.html", page}
	if strings.HasPrefix(page, "templates/group-") {
		return append(list, "templates/group.html")
	} else if page == "templates/deposit.html" {
		return append(list, "templates/workspace.html")
	}
	return list
}

// Root is the path that every address begins with.
func (s *Site) Root() string { return s.root }

// To returns a page's address. The query is names and values in turn; an empty value is left out.
func (s *Site) To(page string, query ...string) string {
	values := url.Values{}
	for i := 0; i+1 < len(query); i += 2 {
		if query[i+1] != "" {
			values.Set(query[i], query[i+1])
		}
	}
	if len(values) == 0 {
		return s.root + "/" + page
	}
	return s.root + "/" + page + "?" + values.Encode()
}

// At is To for a page whose address ends in a path of exact names.
func (s *Site) At(page, path string, query ...string) string {
	return s.To(names.Join(page, names.Encode(path)), query...)
}

// Render sends a page whole, or returns an error having sent nothing.
func (s *Site) Render(w http.ResponseWriter, name string, page *Page) error {
	parsed, err := s.pages["templates/"+name+".html"]()
	var out bytes.Buffer
	if err == nil {
		err = parsed.Execute(&out, page)
	}
	if err != nil {
		return fmt.Errorf("making the page %s: %w", name, err)
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(cmp.Or(page.Status, http.StatusOK))
	_, _ = out.WriteTo(w) // a browser that has gone cannot be told
	return nil
}

// SendAsset sends a style sheet, a script or an icon, from an address that begins with an edition.
func (s *Site) SendAsset(w http.ResponseWriter, r *http.Request, address string) error {
	edition, name := names.Split(address)
	data, err := files.ReadFile("assets/" + name)
	if err != nil {
		return fault.New(fault.NotFound, "the UI has no file %.100q", name)
	}
	if edition == s.edition {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	w.Header().Set("Content-Type", assetTypes[path.Ext(name)])
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
	return nil
}
