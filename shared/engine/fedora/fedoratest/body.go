package fedoratest

import (
	"cmp"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"mime"
	"net/http"
	"os"
	"slices"
	"strings"
)

var algorithms = map[string]struct {
	urn string
	new func() hash.Hash
}{
	"sha": {"sha1", sha1.New}, "sha1": {"sha1", sha1.New}, "md5": {"md5", md5.New},
	"sha256": {"sha-256", sha256.New}, "sha512": {"sha-512", sha512.New}, "sha512/256": {"sha-512/256", sha512.New512_256},
}

// stream reads the body without the server's lock. The transaction may end meanwhile.
func (c *change) stream(to io.Writer) (size int64, err error) {
	c.unlocked(func() { size, err = io.Copy(to, c.r.Body) })
	if c.sweep(); c.tx.state != open {
		return 0, c.tx.refusal(http.StatusConflict)
	}
	return size, err
}

func (c *change) text() (string, error) {
	var body strings.Builder
	_, err := c.stream(&body)
	return body.String(), err
}

// receive stages a binary's bytes, and checks them against the Digest header.
func (c *change) receive(r *resource) error {
	if err := c.describeBytes(r); err != nil {
		return err
	}
	hashes, claims := map[string]hash.Hash{"sha-256": sha256.New()}, map[string]string{}
	for claim := range strings.FieldsFuncSeq(c.r.Header.Get("Digest"), func(r rune) bool { return r == ',' || r == ' ' }) {
		name, value, _ := strings.Cut(claim, "=")
		algorithm, ok := algorithms[strings.ReplaceAll(strings.ToLower(name), "-", "")]
		if !ok {
			return refuse(http.StatusBadRequest, "Unsupported Digest Algorithm: %s", name)
		}
		hashes[algorithm.urn], claims[algorithm.urn] = algorithm.new(), value
	}
	file, err := os.CreateTemp(c.options.Staging, "body-")
	if err != nil {
		return err
	}
	c.tx.files = append(c.tx.files, file.Name())
	writers := []io.Writer{file}
	for _, h := range hashes {
		writers = append(writers, h)
	}
	r.ContentSize, err = c.stream(io.MultiWriter(writers...))
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	r.Digests = nil
	for urn, h := range hashes {
		got := hex.EncodeToString(h.Sum(nil))
		if claimed, ok := claims[urn]; ok && !strings.EqualFold(claimed, got) {
			return refuse(http.StatusConflict, "Checksum mismatch, computed %s digest %s did not match expected value %s", urn, got, claimed)
		}
		r.Digests = append(r.Digests, "urn:"+urn+":"+got)
	}
	slices.Sort(r.Digests)
	r.staged, r.sha256 = file.Name(), hex.EncodeToString(hashes["sha-256"].Sum(nil))
	_, r.ContentPath = r.paths()
	return nil
}

// describeBytes takes the content type, which is parsed and written anew, and the filename.
func (c *change) describeBytes(r *resource) error {
	mediaType, parameters, err := mime.ParseMediaType(cmp.Or(c.r.Header.Get("Content-Type"), "application/octet-stream"))
	if err != nil || !strings.Contains(mediaType, "/") {
		return refuse(http.StatusBadRequest, "Invalid Content-Type")
	}
	r.MimeType = strings.ReplaceAll(mime.FormatMediaType(mediaType, parameters), "; ", ";")
	r.Filename = new("")
	if disposition := c.r.Header.Get("Content-Disposition"); disposition != "" {
		_, parameters, err := mime.ParseMediaType(disposition)
		if err != nil {
			return refuse(http.StatusBadRequest, "Invalid Content-Disposition")
		}
		r.Filename = new(parameters["filename"])
	}
	return nil
}
