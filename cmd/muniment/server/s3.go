package server

import (
	"context"
	"fmt"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/unit"
)

// region is what S3 clients assume when they are told none.
const region = "us-east-1"

// startS3 shows the working bucket to S3 clients, and lets the host sign URLs for it.
func (s *Server) startS3() error {
	const what = "S3 endpoint"
	h := s.Host
	gateway, err := s3gateway.Start(s3gateway.Options{
		Store: h.Folders, Buckets: []string{local.Bucket}, Uploads: h.Layout.Uploads(), Address: s.address(s3Port),
		Region: region, AccessKeyID: h.Keys.S3AccessKeyID, SecretAccessKey: h.Keys.S3SecretAccessKey, Log: s.options.Log,
		Changed: func(object blob.URI) { h.Notify(unit.Change{Object: object, Time: host.Now()}) },
	})
	if err != nil {
		return cannotServe(what, err)
	}
	s.closeS3 = gateway.Close
	public := s.options.S3URL
	if public == "" {
		public = s.baseURL(what, gateway.Address)
	}
	keys := s3.Static(region, h.Keys.S3AccessKeyID, h.Keys.S3SecretAccessKey)
	h.UseSigner(signer{Signer: s3.New(keys, s3.Options{Endpoint: gateway.URL()}), public: s3.New(keys, s3.Options{Endpoint: public})})
	s.Connection.S3 = model.S3Connection{Endpoint: public, Region: region, AccessKeyID: h.Keys.S3AccessKeyID, SecretAccessKey: h.Keys.S3SecretAccessKey}
	return nil
}

func cannotServe(what string, err error) error {
	return fmt.Errorf("the %s cannot be served: %w; choose other ports with --port, or free ones with --port 0", what, err)
}

// signer signs for the public address, and makes its own calls directly: a server
// behind a proxy may not be able to reach itself by its public name.
type signer struct {
	blob.Signer
	public blob.Signer
}

func (s signer) SignGet(ctx context.Context, uri blob.URI, reply blob.Download, life time.Duration) (string, error) {
	return s.public.SignGet(ctx, uri, reply, life)
}

func (s signer) SignPut(ctx context.Context, uri blob.URI, sha256 string, life time.Duration) (string, map[string]string, error) {
	return s.public.SignPut(ctx, uri, sha256, life)
}

func (s signer) SignPart(ctx context.Context, uri blob.URI, upload string, number int, life time.Duration) (string, error) {
	return s.public.SignPart(ctx, uri, upload, number, life)
}
