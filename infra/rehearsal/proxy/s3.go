package proxy

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
)

const bucketARN = "arn:aws:s3:::"

// s3Operation is how a request is recognised, and the right that it takes.
type s3Operation struct {
	method string
	object bool
	// marker is a query parameter that the request has; the first operation that fits is the one.
	marker       string
	name, action string
}

var s3Operations = []s3Operation{
	{http.MethodGet, false, "versions", "ListObjectVersions", "ListBucketVersions"},
	{http.MethodGet, false, "uploads", "ListMultipartUploads", "ListBucketMultipartUploads"},
	{http.MethodGet, false, "list-type", "ListObjectsV2", "ListBucket"},
	{http.MethodGet, false, "versioning", "GetBucketVersioning", "GetBucketVersioning"},
	{http.MethodHead, false, "", "HeadBucket", "ListBucket"},
	{http.MethodPost, false, "delete", "DeleteObjects", "DeleteObject"},
	{http.MethodGet, true, "uploadId", "ListParts", "ListMultipartUploadParts"},
	{http.MethodGet, true, "tagging", "GetObjectTagging", "GetObjectTagging"},
	{http.MethodGet, true, "attributes", "GetObjectAttributes", "GetObject"},
	{http.MethodGet, true, "", "GetObject", "GetObject"},
	{http.MethodHead, true, "", "HeadObject", "GetObject"},
	{http.MethodPut, true, "uploadId", "UploadPart", "PutObject"},
	{http.MethodPut, true, "tagging", "PutObjectTagging", "PutObjectTagging"},
	{http.MethodPut, true, "acl", "PutObjectAcl", "PutObjectAcl"},
	{http.MethodPut, true, "", "PutObject", "PutObject"},
	{http.MethodPost, true, "uploads", "CreateMultipartUpload", "PutObject"},
	{http.MethodPost, true, "uploadId", "CompleteMultipartUpload", "PutObject"},
	{http.MethodPost, true, "restore", "RestoreObject", "RestoreObject"},
	{http.MethodDelete, true, "uploadId", "AbortMultipartUpload", "AbortMultipartUpload"},
	{http.MethodDelete, true, "", "DeleteObject", "DeleteObject"},
}

// target is an object that a request acts on, or a bucket if it has no key.
type target struct {
	Key     string
	Version string `xml:"VersionId"`
}

// s3Request is a path-style request.
type s3Request struct {
	s3Operation
	bucket  string
	targets []target
}

func (c *call) s3() {
	if c.r.URL.Query().Has("X-Amz-Signature") && c.r.Header.Get("Authorization") != "" {
		c.failS3(http.StatusBadRequest, "InvalidArgument", errors.New("only one auth mechanism is allowed: a presigned URL takes no Authorization header"))
		return
	}
	if c.r.Method == http.MethodOptions { // a browser's preflight is anonymous
		c.forward(c.S3, nil)
		return
	}
	request, err := c.readS3()
	if err == nil {
		c.count("s3", request.name)
		err = errors.Join(c.authorizeS3(request), c.checkOrigin(request.bucket))
	}
	if err != nil && c.caller.Role != "" {
		c.failS3(http.StatusForbidden, "AccessDenied", c.Ledger.Violate(c.caller.Name, err))
		return
	}
	if err := ledger.Within("a key's length", len(request.targets[0].Key), ledger.MaxKey); err != nil {
		if c.caller.Role != "" {
			err = c.Ledger.Violate(c.caller.Name, err)
		}
		c.failS3(http.StatusBadRequest, "KeyTooLongError", err)
		return
	}
	c.forward(c.S3, func(response *http.Response) error {
		c.afterS3(request, response)
		return nil
	})
}

func (c *call) readS3() (s3Request, error) {
	query := c.r.URL.Query()
	bucket, key, _ := strings.Cut(strings.TrimPrefix(c.r.URL.Path, "/"), "/")
	request := s3Request{bucket: bucket, targets: []target{{key, query.Get("versionId")}}}
	for _, o := range s3Operations {
		if o.method == c.r.Method && o.object == (key != "") && (o.marker == "" || query.Has(o.marker)) {
			request.s3Operation = o
			break
		}
	}
	switch {
	case request.name == "":
		return request, fmt.Errorf("the rehearsal cannot check S3's %s %s", c.r.Method, c.r.URL.RequestURI())
	case c.r.Header.Get("X-Amz-Copy-Source") != "":
		request.name = map[string]string{"PutObject": "CopyObject", "UploadPart": "UploadPartCopy"}[request.name]
	case request.name == "DeleteObjects":
		body, err := io.ReadAll(c.r.Body)
		c.r.Body = io.NopCloser(bytes.NewReader(body))
		var list struct{ Object []target }
		if err := errors.Join(err, xml.Unmarshal(body, &list)); err != nil || len(list.Object) == 0 || len(list.Object) > 1000 {
			return request, errors.Join(err, errors.New("DeleteObjects takes from 1 to 1,000 keys, in well-formed XML"))
		}
		request.targets = list.Object
	}
	return request, nil
}

func (c *call) authorizeS3(request s3Request) error {
	context := map[string]string{}
	if query := c.r.URL.Query(); query.Has("prefix") {
		context["s3:prefix"] = query.Get("prefix")
	}
	may := func(action, bucket string, t target) error {
		if t.Version != "" {
			action = strings.Replace(action, "Object", "ObjectVersion", 1)
		}
		if t.Key != "" {
			bucket += "/" + t.Key
		}
		return c.authorize("s3:"+action, bucketARN+bucket, context)
	}
	for _, t := range request.targets {
		if err := may(request.action, request.bucket, t); err != nil {
			return err
		}
	}
	if source := c.r.Header.Get("X-Amz-Copy-Source"); source != "" {
		escaped, version, _ := strings.Cut(strings.TrimPrefix(source, "/"), "?versionId=")
		path, err := url.PathUnescape(escaped)
		bucket, key, _ := strings.Cut(path, "/")
		return errors.Join(err, may("GetObject", bucket, target{key, version}))
	}
	if c.r.Method != http.MethodGet && c.r.Method != http.MethodHead && c.r.Header.Get("If-Match") != "" {
		return may("GetObject", request.bucket, request.targets[0])
	}
	return nil
}

func (c *call) afterS3(request s3Request, response *http.Response) {
	if response.StatusCode == http.StatusNotFound && request.action == "GetObject" {
		if err := c.authorize("s3:ListBucket", bucketARN+request.bucket, nil); err != nil {
			_ = c.Ledger.Violate(c.caller.Name, fmt.Errorf("S3 would answer 403 for a missing key: %w", err))
		}
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		return
	}
	if event, ok := s3Events[request.name]; ok {
		for _, t := range request.targets {
			c.Changed(request.bucket, t.Key, event)
		}
	}
}

var s3Events = map[string]string{
	"PutObject": "ObjectCreated:Put", "CopyObject": "ObjectCreated:Copy", "CompleteMultipartUpload": "ObjectCreated:CompleteMultipartUpload",
	"DeleteObject": "ObjectRemoved:Delete", "DeleteObjects": "ObjectRemoved:Delete",
}

func (c *call) failS3(status int, code string, err error) {
	c.w.Header().Set("Content-Type", "application/xml")
	c.w.WriteHeader(status)
	_ = xml.NewEncoder(c.w).Encode(struct { // a caller who has gone cannot be told
		XMLName       xml.Name `xml:"Error"`
		Code, Message string
	}{Code: code, Message: err.Error()})
}
