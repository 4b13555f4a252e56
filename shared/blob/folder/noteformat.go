package folder

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"

	"github.com/muniment-archive/muniment/shared/record"
)

// A note that has only a digest is packed, so that it fits in the 56 bytes that ext4 has free in
// an inode. A longer one takes a block of its own, which for a small file doubles the work of the
// disk. Any other note is a JSON record.
//
// A packed note is packedFormat, the digest, and then as varints the size, the modification
// time, and how much later ChangedBy is.
const packedFormat = 1

func (n sealedNote) encode() ([]byte, error) {
	digest, err := hex.DecodeString(n.SHA256)
	if err != nil || len(digest) != sha256.Size || n.ContentType != "" || n.ETag != "" || len(n.Metadata) > 0 {
		return record.Marshal(n)
	}
	data := append([]byte{packedFormat}, digest...)
	for _, number := range [...]int64{n.Size, n.Modified, n.ChangedBy - n.Modified} {
		data = binary.AppendVarint(data, number)
	}
	return data, nil
}

func decodeNote(data []byte) (n sealedNote, err error) {
	if len(data) <= sha256.Size || data[0] != packedFormat {
		return record.Unmarshal[sealedNote](data)
	}
	n.SHA256, data = hex.EncodeToString(data[1:1+sha256.Size]), data[1+sha256.Size:]
	for _, number := range [...]*int64{&n.Size, &n.Modified, &n.ChangedBy} {
		var length int
		if *number, length = binary.Varint(data); length <= 0 {
			return sealedNote{}, errors.New("the note is cut short")
		}
		data = data[length:]
	}
	n.ChangedBy += n.Modified
	return n, nil
}
