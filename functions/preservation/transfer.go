package preservation

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/workspace"
)

const (
	urlLife = time.Hour
	// maxSigned is the most files in one call, and maxURLs the most URLs in its reply, which keeps that well under 6 MB.
	maxSigned = 1000
	maxURLs   = 2000
	// S3 takes at most maxPut bytes in one PUT or one part.
	maxPut   = 5 << 30
	minPart  = 16 << 20
	maxParts = 1000
	signers  = 16
)

var uploadNeeds = need.Of(deposit.ReadNeeds, need.Working(need.Write))

var signUploads = route.Route{
	Name: "sign-deposit-uploads", Method: http.MethodPost, Path: "/deposits/{id}/uploads", Needs: uploadNeeds,
	Doc: route.Doc{Summary: "Get URLs to which a deposit's files can be PUT without AWS credentials", Request: model.UploadRequest{}, Reply: model.Uploads{}},
	Handle: onEditable(route.MaxListBody, func(c *route.Call, r *deposit.Record, request model.UploadRequest) error {
		if err := cmp.Or(checkSigner(c), checkCount(len(request.Files), maxSigned, "files"), checkUploads(request.Files)); err != nil {
			return err
		}
		reply := model.Uploads{Uploads: make([]model.Upload, len(request.Files)), Expires: model.Time{Time: host.Now().Add(urlLife)}}
		group, ctx := errgroup.WithContext(c.Context())
		group.SetLimit(signers)
		for i, file := range request.Files {
			group.Go(func() (err error) {
				reply.Uploads[i], err = signUpload(ctx, c.Host.Signer, r.Workspace(c.Host).URI(file.Path), file)
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
		return c.OK(reply)
	}),
}

func checkSigner(c *route.Call) error {
	if c.Host.Signer == nil {
		return fault.New(fault.NotConfigured, "this server has no S3 endpoint, so it cannot sign URLs")
	}
	return nil
}

// parts returns how a file is cut up: into no parts, if it goes whole.
func parts(file model.UploadFile) (count int, size int64) {
	if file.Size <= maxPut && !file.Multipart && file.UploadID == "" {
		return 0, 0
	}
	size = max(minPart, (file.Size+maxParts-1)/maxParts)
	return max(1, int((file.Size+size-1)/size)), size
}

func checkUploads(files []model.UploadFile) error {
	var problems []fault.Item
	urls := 0
	for i := range files {
		file := &files[i]
		file.Digest = strings.ToLower(strings.TrimSpace(file.Digest))
		err := workspace.CheckPath(file.Path)
		switch {
		case file.Size < 0 || file.Size > maxParts*maxPut:
			err = fmt.Errorf("its size must be from 0 to %d bytes", int64(maxParts*maxPut))
		case file.Digest != "" && !imports.IsDigest(file.Digest):
			err = fmt.Errorf("its digest %.200q is not a SHA-256: that is 64 hexadecimal digits", file.Digest)
		}
		if err != nil {
			problems = append(problems, fault.Item{Path: file.Path, Message: err.Error()})
			continue
		}
		count, _ := parts(*file)
		urls += max(1, count)
	}
	if len(problems) > 0 {
		return fault.New(fault.Invalid, "no URL was made:").With(problems...)
	}
	return checkCount(urls, maxURLs, "files and parts")
}

func signUpload(ctx context.Context, signer blob.Signer, uri blob.URI, file model.UploadFile) (upload model.Upload, err error) {
	count, size := parts(file)
	upload = model.Upload{Path: file.Path, UploadID: file.UploadID, PartSize: size}
	if count == 0 {
		upload.URL, upload.Headers, err = signer.SignPut(ctx, uri, file.Digest, urlLife)
	} else if upload.UploadID == "" {
		upload.UploadID, err = signer.BeginUpload(ctx, uri)
	}
	for number := 1; err == nil && number <= count; number++ {
		part := model.UploadPart{Number: number}
		part.URL, err = signer.SignPart(ctx, uri, upload.UploadID, number, urlLife)
		upload.Parts = append(upload.Parts, part)
	}
	return upload, err
}

var completeUpload = route.Route{
	Name: "complete-deposit-upload", Method: http.MethodPost, Path: "/deposits/{id}/uploads/complete", Needs: uploadNeeds,
	Doc: route.Doc{Summary: "Join the parts of a multipart upload", Request: model.UploadEnd{}, Status: http.StatusNoContent},
	Handle: onEditable(route.MaxBody, func(c *route.Call, r *deposit.Record, end model.UploadEnd) error {
		if err := cmp.Or(checkEnd(c, end), checkCount(len(end.Parts), maxParts, "parts")); err != nil {
			return err
		}
		slices.SortFunc(end.Parts, func(a, b model.UploadPart) int { return cmp.Compare(a.Number, b.Number) })
		finished := make([]blob.Part, len(end.Parts))
		for i, part := range end.Parts {
			// S3 would join whatever parts it was given, and leave a hole in the file.
			if part.Number != i+1 || part.ETag == "" {
				return fault.New(fault.Invalid, "%s: the parts must be numbered from 1 with no gap or repeat, each with its eTag, and part %d is not", end.Path, i+1)
			}
			finished[i] = blob.Part{Number: part.Number, ETag: part.ETag}
		}
		return done(c, c.Host.Signer.CompleteUpload(c.Context(), r.Workspace(c.Host).URI(end.Path), end.UploadID, finished))
	}),
}

var abortUpload = route.Route{
	Name: "abort-deposit-upload", Method: http.MethodPost, Path: "/deposits/{id}/uploads/abort", Needs: uploadNeeds,
	Doc: route.Doc{Summary: "Abandon a multipart upload", Request: model.UploadEnd{}, Status: http.StatusNoContent},
	Handle: onEditable(route.MaxBody, func(c *route.Call, r *deposit.Record, end model.UploadEnd) error {
		if err := checkEnd(c, end); err != nil {
			return err
		}
		return done(c, c.Host.Signer.AbortUpload(c.Context(), r.Workspace(c.Host).URI(end.Path), end.UploadID))
	}),
}

func checkEnd(c *route.Call, end model.UploadEnd) error {
	if end.UploadID == "" {
		return fault.New(fault.Invalid, "the request has no uploadId")
	}
	return cmp.Or(checkSigner(c), workspace.CheckPath(end.Path))
}

var signDownloads = route.Route{
	Name: "sign-deposit-downloads", Method: http.MethodPost, Path: "/deposits/{id}/downloads", Scope: auth.Deposit, Needs: need.Of(deposit.ReadNeeds, need.Working(need.Read)),
	Doc: route.Doc{Summary: "Get URLs from which a deposit's files can be fetched without AWS credentials", Request: model.DownloadRequest{}, Reply: model.Downloads{}},
	Handle: onDeposit(func(c *route.Call, r *deposit.Record) error {
		var request model.DownloadRequest
		if err := c.Decode(&request, route.MaxListBody); err != nil {
			return err
		}
		if err := cmp.Or(checkSigner(c), checkCount(len(request.Paths), maxSigned, "paths")); err != nil {
			return err
		}
		reply := model.Downloads{Expires: model.Time{Time: host.Now().Add(urlLife)}}
		for _, path := range request.Paths {
			if err := workspace.CheckPath(path); err != nil {
				return err
			}
			// A depositor's file, such as a tool's HTML report, must never open as a page.
			url, err := c.Host.Signer.SignGet(c.Context(), r.Workspace(c.Host).URI(path), blob.Download{ContentType: "application/octet-stream", ContentDisposition: "attachment"}, urlLife)
			if err != nil {
				return err
			}
			reply.URLs = append(reply.URLs, url)
		}
		return c.OK(reply)
	}),
}
