package bagit

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"strings"
)

// Algorithm is a digest algorithm, as a manifest's file name spells it.
type Algorithm string

// The algorithms that are read.
const (
	MD5    Algorithm = "md5"
	SHA1   Algorithm = "sha1"
	SHA224 Algorithm = "sha224"
	SHA256 Algorithm = "sha256"
	SHA384 Algorithm = "sha384"
	SHA512 Algorithm = "sha512"
)

var algorithms = map[Algorithm]struct {
	new  func() hash.Hash
	size int
}{
	MD5: {md5.New, md5.Size}, SHA1: {sha1.New, sha1.Size},
	SHA224: {sha256.New224, sha256.Size224}, SHA256: {sha256.New, sha256.Size},
	SHA384: {sha512.New384, sha512.Size384}, SHA512: {sha512.New, sha512.Size},
}

// Supported reports whether a is one of the constants above.
func (a Algorithm) Supported() bool {
	_, ok := algorithms[a]
	return ok
}

// New starts a hash of a supported algorithm. Its state can be saved and
// resumed through encoding.BinaryMarshaler and BinaryUnmarshaler.
func (a Algorithm) New() hash.Hash { return algorithms[a].new() }

// isDigest reports whether s has the form of one of a's digests, in lower case.
func (a Algorithm) isDigest(s string) bool {
	return len(s) == 2*algorithms[a].size && strings.Trim(s, "0123456789abcdef") == ""
}

// Digests are the digests of one file, in hexadecimal.
type Digests map[Algorithm]string

// Hash reads r to its end, once, and returns its digests and its size.
func Hash(r io.Reader, wanted ...Algorithm) (Digests, int64, error) {
	hashes := map[Algorithm]hash.Hash{}
	var writers []io.Writer
	for _, algorithm := range wanted {
		if !algorithm.Supported() {
			return nil, 0, fmt.Errorf("%q is not a supported digest algorithm", algorithm)
		}
		if hashes[algorithm] == nil {
			hashes[algorithm] = algorithm.New()
			writers = append(writers, hashes[algorithm])
		}
	}
	size, err := io.Copy(io.MultiWriter(writers...), r)
	if err != nil {
		return nil, 0, err
	}
	digests := make(Digests, len(hashes))
	for algorithm, h := range hashes {
		digests[algorithm] = hex.EncodeToString(h.Sum(nil))
	}
	return digests, size, nil
}
