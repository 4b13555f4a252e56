package iiif

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/iiif/presentation"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/iiif/pyramid"
	"github.com/muniment-archive/muniment/shared/route"
)

// redirectLife is no longer than a cache may keep an image.
const redirectLife = 5 * time.Minute

func openImage(c *route.Call, group, digest string) (*served, pyramid.Size, error) {
	s, err := open(c, group)
	if err != nil {
		return nil, pyramid.Size{}, err
	}
	size, ok := s.Images[digest]
	if !ok {
		return nil, size, errUnpublished
	}
	return s, size, nil
}

func serveInfo(c *route.Call, group, digest string) error {
	s, size, err := openImage(c, group, digest)
	if err != nil {
		return err
	}
	return sendDocument(c, presentation.ImageContext, imageCaching, presentation.NewInfo(s.links.Service(digest), size))
}

func redirectToInfo(c *route.Call, group, digest string) error {
	s, _, err := openImage(c, group, digest)
	if err == nil {
		http.Redirect(c.Writer, c.Request, s.links.Service(digest)+"/info.json", http.StatusSeeOther)
	}
	return err
}

// serveImage takes the region, size, rotation and quality with its format.
func serveImage(c *route.Call, group, digest string, asked []string) error {
	s, size, err := openImage(c, group, digest)
	if err != nil {
		return err
	}
	number, ok := size.Find(asked[0], asked[1])
	if !ok || asked[2] != "0" || asked[3] != "default.jpg" {
		return fault.New(fault.NotFound, "this level 0 service has only the sizes and tiles that its info.json lists, as 0/default.jpg")
	}
	ctx, h := c.Context(), c.Host
	pack, err := cache.Get(ctx, h.Cache, "iiif/"+s.record.Edition+"/"+digest, func() (*pyramid.Pack, int64, error) {
		pack, err := pyramid.Open(ctx, h.Blobs, publication.Folder(h, group).Join(digest))
		return pack, 16 << 10, err
	})
	if err == nil {
		err = sendPiece(c, pack.Piece(number), fmt.Sprintf(`"%.32s-%d"`, digest, number))
	}
	if errors.Is(err, pyramid.ErrNoPack) || errors.Is(err, blob.ErrNotFound) {
		return fault.New(fault.NotFound, "this image's tiles are gone; a POST to the group's publication makes them again")
	}
	return err
}

func sendPiece(c *route.Call, piece pyramid.Piece, etag string) error {
	ctx, h, header := c.Context(), c.Host, c.Writer.Header()
	cacheable := func() {
		header.Set("Cache-Control", imageCaching)
		header.Set("ETag", etag)
	}
	if strings.Contains(c.Request.Header.Get("If-None-Match"), etag) {
		cacheable()
		c.Writer.WriteHeader(http.StatusNotModified)
		return nil
	}
	if piece.Alone && h.MaxStream > 0 && piece.Length > h.MaxStream && h.Signer != nil && c.Request.Method == http.MethodGet {
		url, err := h.Signer.SignGet(ctx, piece.URI, blob.Download{ContentType: "image/jpeg"}, redirectLife)
		if err == nil {
			http.Redirect(c.Writer, c.Request, url, http.StatusTemporaryRedirect)
		}
		return err
	}
	body, _, err := h.Blobs.Open(ctx, piece.URI, piece.Range)
	if err != nil {
		return err
	}
	defer body.Close()
	cacheable()
	header.Set("Content-Type", "image/jpeg")
	header.Set("Content-Length", strconv.FormatInt(piece.Length, 10))
	c.Writer.WriteHeader(http.StatusOK)
	if c.Request.Method == http.MethodGet {
		_, err = io.CopyN(c.Writer, body, piece.Length)
	}
	return err
}
