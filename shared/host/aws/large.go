package aws

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/model"
)

// parkedLife is how long the URL of a reply that was put in S3 works.
const parkedLife = 15 * time.Minute

// deliverLarge gets a reply past Lambda's limit: by compressing it, or else by way of S3.
func (e *endpoint) deliverLarge(ctx context.Context, r *reply, mayCompress bool) (json.RawMessage, error) {
	r.header.Del("Content-Length")
	if mayCompress && r.header.Get("Content-Encoding") == "" && r.status != http.StatusPartialContent {
		if err := r.compress(); err != nil {
			return nil, err
		}
		if payload := r.encode(); payload != nil {
			return payload, nil
		}
	}
	link, err := e.park(ctx, r)
	if err != nil {
		return nil, err
	}
	for _, name := range []string{"Content-Type", "Content-Encoding", "Content-Disposition", "Content-Range"} {
		r.header.Del(name)
	}
	r.header.Set("Cache-Control", "no-store")
	r.body.Reset()
	if r.status < http.StatusMultipleChoices && r.status != http.StatusPartialContent {
		if created := r.header.Get("Location"); created != "" {
			r.header.Set("Content-Location", created)
		}
		r.status = http.StatusSeeOther
		r.header.Set("Location", link)
		return r.encode(), nil
	}
	if r.status == http.StatusPartialContent {
		return nil, errors.New("a route that answers ranges of more than 6 MB must stream")
	}
	// S3 answers 200, so a redirect would make a failure look like a success.
	r.header.Set("Content-Type", "application/problem+json")
	err = json.NewEncoder(r).Encode(model.Problem{
		Type: "about:blank", Title: http.StatusText(r.status), Status: r.status,
		Detail: "the account of what is wrong is too large to send; for a short while it is at " + link,
	})
	return r.encode(), err
}

func (r *reply) compress() error {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	if _, err := r.body.WriteTo(writer); err != nil {
		return err
	}
	if err := writer.Close(); err != nil {
		return err
	}
	r.body = packed
	r.header.Set("Content-Encoding", "gzip")
	r.header.Add("Vary", "Accept-Encoding")
	return nil
}

// park puts the body in this function's own folder, and returns a URL for it.
func (e *endpoint) park(ctx context.Context, r *reply) (string, error) {
	uri := e.host.State.Join(wiring.Replies(e.route.Name), rand.Text())
	download := blob.Download{
		ContentType:        r.header.Get("Content-Type"),
		ContentDisposition: r.header.Get("Content-Disposition"),
		ContentEncoding:    r.header.Get("Content-Encoding"),
	}
	if _, err := e.host.Blobs.Put(ctx, uri, bytes.NewReader(r.body.Bytes()), blob.PutOptions{ContentType: download.ContentType}); err != nil {
		return "", fmt.Errorf("storing a reply of %d bytes: %w", r.body.Len(), err)
	}
	return e.host.Signer.SignGet(ctx, uri, download, parkedLife)
}

func acceptsGzip(event events.APIGatewayProxyRequest) bool {
	for name, values := range event.MultiValueHeaders {
		if !strings.EqualFold(name, "Accept-Encoding") {
			continue
		}
		for item := range strings.SplitSeq(strings.ToLower(strings.ReplaceAll(strings.Join(values, ","), " ", "")), ",") {
			if coding, weight, weighted := strings.Cut(item, ";q="); coding == "gzip" {
				q, err := strconv.ParseFloat(weight, 64)
				return !weighted || err == nil && q > 0
			}
		}
	}
	return false
}
