package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/model"
)

const (
	// URLs are asked for shortly before they are used, so that few expire.
	batchFiles = 500
	batchBytes = 4 << 30
	// Up to uploadsAtOnce files are sent side by side, each large one with partsAtOnce parts.
	uploadsAtOnce = 8
	partsAtOnce   = 4
)

// Source is a file's bytes. An *os.File is one.
type Source interface {
	io.ReaderAt
	io.Closer
}

// UploadFile is a file to put in a workspace.
type UploadFile struct {
	// Path is relative to the workspace.
	Path string
	Size int64
	// Digest, if it is known, is the SHA-256 in hex. S3 then refuses other bytes, unless they come in parts.
	Digest string
	Open   func() (Source, error)
}

// Upload puts files in a deposit's workspace through presigned URLs, so it needs no AWS
// credentials. Sent, unless it is nil, is told of bytes as they go, from several goroutines;
// bytes that must go again are taken back with a negative count.
func (c *Client) Upload(ctx context.Context, deposit string, files []UploadFile, sent func(bytes int64)) error {
	if sent == nil {
		sent = func(int64) {}
	}
	u := uploader{c, c.DepositURL(deposit) + "/uploads", sent}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(uploadsAtOnce)
	for len(files) > 0 && ctx.Err() == nil {
		batch := nextBatch(files)
		files = files[len(batch):]
		targets, err := u.sign(ctx, batch, "")
		if err != nil {
			group.Go(func() error { return err })
			break
		}
		for i, file := range batch {
			group.Go(func() error {
				if err := u.send(ctx, file, targets[i]); err != nil {
					return fmt.Errorf("uploading %s: %w", file.Path, err)
				}
				return nil
			})
		}
	}
	stopped := ctx.Err()
	if err := group.Wait(); err != nil {
		return err
	}
	return stopped
}

func nextBatch(files []UploadFile) []UploadFile {
	n, bytes := 0, int64(0)
	for ; n < min(len(files), batchFiles) && bytes < batchBytes; n++ {
		bytes += files[n].Size
	}
	return files[:n]
}

type uploader struct {
	*Client
	url  string
	sent func(int64)
}

func (u uploader) sign(ctx context.Context, files []UploadFile, uploadID string) ([]model.Upload, error) {
	var request model.UploadRequest
	for _, file := range files {
		request.Files = append(request.Files, model.UploadFile{
			Path: file.Path, Size: file.Size, Digest: file.Digest, Multipart: file.Size >= u.multipartFrom, UploadID: uploadID,
		})
	}
	reply, err := call[model.Uploads](ctx, u.Client, http.MethodPost, u.url, request)
	if err == nil && len(reply.Uploads) != len(files) {
		err = fmt.Errorf("the server gave %d upload URLs for %d files", len(reply.Uploads), len(files))
	}
	return model.Value(reply).Uploads, err
}

func (u uploader) send(ctx context.Context, file UploadFile, target model.Upload) (err error) {
	source, err := file.Open()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	if target.UploadID != "" {
		return u.sendParts(ctx, file, source, target)
	}
	_, err = u.put(ctx, target.URL, target.Headers, io.NewSectionReader(source, 0, file.Size))
	if Status(err) != http.StatusForbidden {
		return err
	}
	// S3 answers so when a URL has expired.
	fresh, err := u.sign(ctx, []UploadFile{file}, "")
	if err == nil {
		_, err = u.put(ctx, fresh[0].URL, fresh[0].Headers, io.NewSectionReader(source, 0, file.Size))
	}
	return err
}

func (u uploader) sendParts(ctx context.Context, file UploadFile, source Source, target model.Upload) error {
	end := model.UploadEnd{Path: target.Path, UploadID: target.UploadID}
	parts, err := u.putParts(ctx, file, source, target)
	if err == nil {
		end.Parts = parts
		return u.Call(ctx, Request{Method: http.MethodPost, URL: u.url + "/complete", Body: end}, nil)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	_ = u.Call(ctx, Request{Method: http.MethodPost, URL: u.url + "/abort", Body: end}, nil) // abandoned parts also expire
	return err
}

// putParts asks for fresh URLs whenever the old ones expire, so long as they served for some part.
func (u uploader) putParts(ctx context.Context, file UploadFile, source Source, target model.Upload) ([]model.UploadPart, error) {
	done := make([]model.UploadPart, len(target.Parts))
	for left, renewed := len(done), false; ; renewed = true {
		group, partCtx := errgroup.WithContext(ctx)
		group.SetLimit(partsAtOnce)
		for i, part := range target.Parts[:min(len(target.Parts), len(done))] {
			if done[i].ETag != "" {
				continue
			}
			group.Go(func() error {
				offset := int64(part.Number-1) * target.PartSize
				etag, err := u.put(partCtx, part.URL, nil, io.NewSectionReader(source, offset, min(target.PartSize, file.Size-offset)))
				done[i] = model.UploadPart{Number: part.Number, ETag: etag}
				return err
			})
		}
		err, before := group.Wait(), left
		left = 0
		for _, part := range done {
			if part.ETag == "" {
				left++
			}
		}
		if Status(err) != http.StatusForbidden || renewed && left == before {
			return done, err
		}
		fresh, err := u.sign(ctx, []UploadFile{file}, target.UploadID)
		if err != nil {
			return nil, err
		}
		target = fresh[0]
	}
}

// put sends bytes to a presigned URL, which gets no token.
func (u uploader) put(ctx context.Context, url string, headers map[string]string, content *io.SectionReader) (etag string, err error) {
	var body *counted
	response, err := u.persist(ctx, true, func() (*http.Request, error) {
		body.takeBack()
		request, err := http.NewRequestWithContext(ctx, http.MethodPut, url, http.NoBody)
		if err != nil {
			return nil, err
		}
		if request.ContentLength = content.Size(); content.Size() > 0 {
			body = &counted{Reader: io.NewSectionReader(content, 0, content.Size()), sent: u.sent}
			request.Body = io.NopCloser(body)
		}
		for name, value := range headers {
			request.Header.Set(name, value)
		}
		return request, nil
	})
	if err == nil && response.StatusCode/100 != 2 {
		err = problemOf(response)
	}
	if err != nil {
		body.takeBack()
		return "", err
	}
	discard(response)
	return response.Header.Get("ETag"), nil
}

type counted struct {
	io.Reader
	sent  func(int64)
	total atomic.Int64
}

func (c *counted) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.total.Add(int64(n))
	c.sent(int64(n))
	return n, err
}

func (c *counted) takeBack() {
	if c != nil {
		c.sent(-c.total.Swap(0))
	}
}
