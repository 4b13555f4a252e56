package archivematica

import (
	"bufio"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/content"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

func (c *call) holding() (*registry.Package, *holding.Holding, error) {
	p, err := c.pkg()
	if err != nil {
		return nil, nil, err
	}
	o, err := holding.Open(c.ctx, c.Host, p)
	return p, o, err
}

// downloadPackage ignores a chunk number, which means something only in LOCKSS.
func downloadPackage(c *call) error {
	p, o, err := c.holding()
	if err != nil {
		return err
	}
	payload, err := o.Whole(c.ctx, c.Host)
	if err != nil {
		return err
	}
	return c.send(p, payload)
}

const pathParameter = "relative_path_to_file"

func extractFile(c *call) error {
	p, o, err := c.holding()
	if err != nil {
		return err
	}
	paths := readings(c.Request.URL.RawQuery)
	if len(paths) == 0 {
		return fault.New(fault.Invalid, "All of these fields must be provided: %s", pathParameter)
	}
	if o.Single && !p.IsAIP() {
		return withStatus(http.StatusNotImplemented, "Unable to extract package of type: %s", p.Type)
	}
	return o.Extract(c.ctx, c.Host, paths, func(payload holding.Payload) error { return c.send(p, payload) })
}

// readings returns what the path in a query may mean, the proper reading first. Some clients
// escape it twice, and some not at all, so that it has a bare "+", "%" or "&".
func readings(rawQuery string) (paths []string) {
	_, rest, _ := strings.Cut("&"+rawQuery, "&"+pathParameter+"=")
	value, _, _ := strings.Cut(rest, "&")
	unescape := func(text string) string {
		if plain, err := url.PathUnescape(text); err == nil {
			return plain
		}
		return strings.ReplaceAll(text, "%20", " ")
	}
	proper := unescape(strings.ReplaceAll(value, "+", " "))
	for _, path := range []string{proper, unescape(proper), unescape(value), value, unescape(rest)} {
		if path = strings.TrimLeft(strings.TrimPrefix(path, "./"), "/"); value != "" && !slices.Contains(paths, path) {
			paths = append(paths, path)
		}
	}
	return paths
}

func pointerFile(c *call) error {
	p, o, err := c.holding()
	if err != nil {
		return err
	}
	if o.Pointer == nil {
		return fault.New(fault.NotFound, "the package %s has no pointer file: only an AIP or AIC that is one file has", p.UUID)
	}
	payload := o.Pointer.Payload(c.ctx, c.Host, "pointer."+p.UUID+".xml")
	payload.ContentType = "application/xml"
	return c.stream(payload)
}

const (
	// lambdaStream is the most that Lambda streams, less room for the headers.
	lambdaStream = 199_000_000
	redirectLife = 15 * time.Minute
	// heldBack is how much of a reply is made before its status is sent, so that early damage is an error.
	heldBack = 1 << 20
)

// send streams a download, or redirects to it if it is more than the host can carry.
// ssclient-go follows no redirect, so it is streamed all that Lambda allows.
func (c *call) send(p *registry.Package, payload holding.Payload) error {
	limit := c.Host.MaxStream
	if limit > 0 && c.fromGoClient() {
		limit = max(limit, lambdaStream)
	}
	uri := c.Host.State
	if payload.File != nil {
		uri = payload.File.URI
	}
	if limit == 0 || payload.Size <= limit || c.Request.Method == http.MethodHead || c.Host.Signer == nil || uri.Scheme != blob.SchemeS3 {
		return c.stream(payload)
	}
	if payload.File == nil {
		j, err := operations.PrepareDownload(c.ctx, c.Host, c.user.Name, p, payload.Member)
		if err != nil {
			return err
		}
		if j, err = c.wait(j); j != nil && !j.Ended() {
			return c.JSON(http.StatusAccepted, object{"error": false, "message": "The download is being prepared; ask again later."})
		} else if err != nil {
			return err
		}
		uri = operations.DownloadURI(c.Host, j)
	} else if info, err := c.Host.Blobs.Stat(c.ctx, uri); err != nil {
		return err
	} else if info.Size != payload.Size || info.SHA256 != "" && info.SHA256 != payload.File.SHA256 {
		return &blob.MismatchError{URI: uri, Want: payload.File.Sum, Got: blob.Sum{SHA256: info.SHA256, Size: info.Size}}
	}
	target, err := c.Host.Signer.SignGet(c.ctx, uri, blob.Download{ContentType: payload.ContentType, ContentDisposition: disposition(payload.Name)}, redirectLife)
	if err == nil {
		http.Redirect(c.Writer, c.Request, target, http.StatusFound)
	}
	return err
}

func (c *call) stream(payload holding.Payload) error {
	if file := payload.File; file != nil {
		uncapped, inner := *c.Host, *c.Call
		uncapped.MaxStream = 0
		inner.Host, inner.Writer = &uncapped, namer{c.Writer, disposition(payload.Name)}
		entry := ocfl.Entry{Path: payload.Name, Modified: ocfl.Stamp{Time: file.Modified}}
		return content.Serve(&inner, file.URI, &ocfl.File{Entry: entry, Sum: file.Sum, ContentType: payload.ContentType})
	}
	header := c.Writer.Header()
	header.Set("Content-Type", payload.ContentType)
	header.Set("Content-Length", strconv.FormatInt(payload.Size, 10))
	header.Set("Content-Disposition", disposition(payload.Name))
	header.Set("Content-Security-Policy", "sandbox; default-src 'none'")
	if c.Request.Method == http.MethodHead {
		c.Writer.WriteHeader(http.StatusOK)
		return nil
	}
	buffer := bufio.NewWriterSize(c.Writer, heldBack)
	if err := payload.Write(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}

// namer gives a file the form of Content-Disposition that amclient can read.
type namer struct {
	http.ResponseWriter
	disposition string
}

func (n namer) WriteHeader(status int) {
	n.Header().Set("Content-Disposition", n.disposition)
	n.ResponseWriter.WriteHeader(status)
}

// disposition always quotes the name, and has no quote after it: amclient matches up to the last.
func disposition(name string) string {
	plain := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || r == '"' || r == '\\' {
			return '_'
		}
		return r
	}, name)
	if plain == name {
		return `attachment; filename="` + name + `"`
	}
	return `attachment; filename="` + plain + `"; filename*=UTF-8''` + strings.ReplaceAll(url.QueryEscape(name), "+", "%20")
}
