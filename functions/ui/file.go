package ui

import (
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"strings"

	"github.com/muniment-archive/muniment/functions/ui/preview"
	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// The longer side of a preview, in pixels.
const (
	smallSide = 360
	largeSide = 1400
)

// sandbox is the policy of every reply that holds what a depositor supplied.
const sandbox = "sandbox; default-src 'none'"

func (r *request) binary() (*model.Binary, error) {
	found, err := r.api.Browse(r.ctx, r.path, r.Query("version"))
	if err == nil && found.Binary == nil {
		err = fault.New(fault.NotFound, "%q is not a file", r.path)
	}
	return found.Binary, err
}

func isText(contentType string) bool {
	kind, _, _ := strings.Cut(strings.ToLower(contentType), ";")
	return strings.HasPrefix(kind, "text/") || strings.HasSuffix(kind, "xml") || strings.HasSuffix(kind, "json")
}

func showFile(r *request) error {
	file, err := r.binary()
	if err != nil {
		return err
	}
	path, version := web.Path(file.PartOf), r.Query("version")
	group, err := r.api.Lightweight(r.ctx, path, version)
	if err != nil {
		return err
	}
	v := struct {
		*model.Binary
		Group         *model.Container
		Path, Version string
		Image         bool
		Excerpt       *excerpt
		// Unreadable says why the bytes could not be had.
		Unreadable *web.Problem
	}{Binary: file, Group: group, Path: r.path, Version: group.Version.OCFLVersion, Image: preview.Supports(file.ContentType)}
	if isText(file.ContentType) && file.Size > 0 && r.who.Has(auth.Storage) {
		var body io.ReadCloser
		if body, err = r.api.Open(r.ctx, file, v.Version); err == nil {
			v.Excerpt, err = readExcerpt(body)
		}
		if err != nil {
			v.Excerpt, v.Unreadable = nil, r.explain(err)
		}
	}
	return r.render("file", web.Page{Title: names.Base(r.path), Crumbs: r.crumbs(names.Parent(r.path), path, version)}, v)
}

const placeholder = `<svg xmlns="http://www.w3.org/2000/svg" width="360" height="270" viewBox="0 0 180 135"><rect width="180" height="135" fill="#ece8df"/>` +
	`<text x="90" y="72" text-anchor="middle" font-family="sans-serif" font-size="13" fill="#4d4a43">%s</text></svg>`

func showPreview(r *request) error {
	file, err := r.binary()
	if err != nil {
		return err
	}
	side, version := smallSide, r.Query("version")
	if r.Query("size") == "large" {
		side = largeSide
	}
	picture, err := preview.Make(r.ctx, func() (io.ReadCloser, error) { return r.api.Open(r.ctx, file, version) }, file.Size, side)
	header, status := r.Writer.Header(), http.StatusOK
	if err == nil {
		header.Set("Content-Type", "image/jpeg")
		if version != "" {
			header.Set("Cache-Control", "private, max-age=3600")
			header.Set("Vary", "Cookie")
		}
	} else {
		// Browsers show a picture whatever its status, so it can say why there is no other.
		reason, refused := errors.AsType[preview.Refusal](err)
		if status = http.StatusUnprocessableEntity; !refused {
			if reason, status = "Could not be read", r.explain(err).Status; client.Status(err) == http.StatusForbidden {
				reason = "Not allowed"
			}
		}
		header.Set("Content-Type", "image/svg+xml")
		picture = fmt.Appendf(nil, placeholder, html.EscapeString(string(reason)))
	}
	header.Set("Content-Security-Policy", sandbox)
	r.begun = true
	r.Writer.WriteHeader(status)
	_, err = r.Writer.Write(picture)
	return err
}
