package ui

import (
	"archive/zip"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"mime"
	"net/http"
	"net/url"

	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// Where a host limits its replies, a ZIP must fit in what Lambda streams, and in its 15 minutes.
const (
	maxHostedZip      = 180_000_000
	maxHostedZipFiles = 2000
)

func (r *request) metsURL(path, version string) string {
	return r.Base() + "/content/" + names.Encode(path) + "?" + url.Values{"view": {"mets"}, "version": {version}}.Encode()
}

// download sends a file, a group's METS or fixity history, or a group or folder as a ZIP.
func download(r *request) error {
	name, version := names.Base(r.path), r.Query("version")
	switch r.Query("as") {
	case "zip":
		return sendZip(r)
	case "mets":
		return r.relay(r.metsURL(r.path, version), name+"-mets.xml")
	case "premis":
		return r.relay(r.Base()+"/fixity/history/"+names.Encode(r.path)+"?format=premis", name+"-premis.xml")
	}
	return r.relay(r.Base()+"/content/"+names.Encode(r.path)+"?version="+url.QueryEscape(version), name)
}

// attach makes the reply a file to save. Whatever it holds, no browser opens it as a page or loads it as a script.
func (r *request) attach(name string) {
	header := r.Writer.Header()
	header.Set("Content-Type", "application/octet-stream")
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	header.Set("Content-Security-Policy", sandbox)
	r.begun = true
}

// relay passes on the API's reply, which it has checked against the digest. A redirect to S3,
// for a file that is more than the host can carry, goes to the browser.
func (r *request) relay(target, name string) error {
	request, err := http.NewRequestWithContext(r.ctx, r.Request.Method, target, nil)
	if err != nil {
		return err
	}
	token, err := r.api.Token(r.ctx)
	if err != nil {
		return err
	}
	request.Header = http.Header{"Authorization": {"Bearer " + token}, "Accept-Encoding": {"identity"}}
	copyHeaders(request.Header, r.Request.Header, "Range", "If-Range")
	response, err := transport.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusOK, http.StatusPartialContent:
	case http.StatusTemporaryRedirect, http.StatusSeeOther:
		return r.redirect(response.Header.Get("Location"))
	default:
		problem := &model.Problem{Detail: "the file could not be fetched: the API answered " + response.Status}
		_ = json.NewDecoder(io.LimitReader(response.Body, maxForm)).Decode(problem) // the status says enough without it
		problem.Status = response.StatusCode
		return problem
	}
	copyHeaders(r.Writer.Header(), response.Header, "Content-Length", "Content-Range", "Accept-Ranges", "ETag", "Repr-Digest")
	r.attach(name)
	r.Writer.WriteHeader(response.StatusCode)
	_, err = io.Copy(r.Writer, response.Body)
	return err
}

func copyHeaders(to, from http.Header, list ...string) {
	for _, name := range list {
		if value := from.Get(name); value != "" {
			to.Set(name, value)
		}
	}
}

func (r *request) checkZip(folder *storedNode) error {
	if r.Host.MaxStream > 0 && (folder.Bytes > maxHostedZip || folder.Files > maxHostedZipFiles) {
		return fault.New(fault.TooLarge, "a ZIP from this server can hold %s and %s; download a smaller folder, or export the group", web.Size(maxHostedZip), web.Count(maxHostedZipFiles, "file"))
	}
	return r.who.Require(auth.Storage)
}

// sendZip checks each file on its way. After a bad one the connection is broken, and the ZIP has no directory.
func sendZip(r *request) error {
	group, err := r.api.Lightweight(r.ctx, r.path, r.Query("version"))
	if err == nil && group.PartOf != "" {
		group, err = r.api.Lightweight(r.ctx, web.Path(group.PartOf), r.Query("version"))
	}
	if err != nil {
		return err
	}
	var folder *storedNode
	if group.Version != nil {
		root, err := r.storedTree(group)
		if err != nil {
			return err
		}
		folder = root.Find(r.path)
	}
	if folder == nil || !folder.IsDir {
		return fault.New(fault.Invalid, "only an Archival Group, or a folder in one, can be had as a ZIP")
	}
	if err := r.checkZip(folder); err != nil {
		return err
	}
	if r.attach(folder.Name() + "-" + group.Version.OCFLVersion + ".zip"); r.Request.Method == http.MethodHead {
		return nil
	}
	r.Writer.WriteHeader(http.StatusOK)
	archive := zip.NewWriter(r.Writer)
	for _, n := range folder.Select(func(n *storedNode) bool { return len(n.Children) == 0 }) {
		if err := r.addToZip(archive, n, group.Version); err != nil {
			return fmt.Errorf("putting %q in a ZIP: %w", n.Path, err)
		}
	}
	return archive.Close()
}

func (r *request) addToZip(archive *zip.Writer, n *storedNode, version *model.Version) error {
	name, _ := names.Rel(names.Parent(r.path), n.Path)
	header := &zip.FileHeader{Name: name, Modified: model.Value(version.MementoDateTime).Time}
	if header.SetMode(0o644); n.IsDir {
		header.Name += "/"
		header.SetMode(0o755 | fs.ModeDir)
	}
	entry, err := archive.CreateHeader(header)
	if err != nil || n.IsDir {
		return err
	}
	body, err := r.api.Open(r.ctx, &model.Binary{Resource: model.Resource{ID: r.api.ID(n.Path)}, Size: n.Bytes, Digest: n.Item.Digest}, version.OCFLVersion)
	if err != nil {
		return err
	}
	defer body.Close()
	_, err = io.Copy(entry, body)
	return err
}
