package bolt

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/muniment-archive/muniment/shared/table"
)

// Each table is a bucket. A key is the partition's length in two bytes, the partition and the
// sort key. A value is this format's number, the expiry in eight bytes (0 for none), the
// revision's length in two, the revision and the item's value.
const (
	format     = 1
	headerSize = 1 + 8 + 2
)

func encodeKey(partition, sort string) []byte {
	key := binary.BigEndian.AppendUint16(make([]byte, 0, 2+len(partition)+len(sort)), uint16(len(partition)))
	return append(append(key, partition...), sort...)
}

// stored is a value as it lies in the file. It is valid only within its transaction.
type stored struct {
	expires  uint64
	revision table.Revision
	value    []byte
}

func (s stored) encode() []byte {
	data := append(make([]byte, 0, headerSize+len(s.revision)+len(s.value)), format)
	data = binary.BigEndian.AppendUint64(data, s.expires)
	data = binary.BigEndian.AppendUint16(data, uint16(len(s.revision)))
	return append(append(data, s.revision...), s.value...)
}

// decode reads nil as an absent item.
func decode(key table.Key, data []byte) (stored, error) {
	if data == nil {
		return stored{}, nil
	}
	if len(data) >= headerSize && data[0] == format {
		if end := headerSize + int(binary.BigEndian.Uint16(data[9:])); end <= len(data) {
			return stored{expires: binary.BigEndian.Uint64(data[1:]), revision: table.Revision(data[headerSize:end]), value: data[end:]}, nil
		}
	}
	return stored{}, fmt.Errorf("%s %q %q is damaged, or was written by a newer Muniment", key.Table, key.Partition, key.Sort)
}

func (s stored) item(key table.Key) table.Item {
	return table.Item{Key: key, Value: bytes.Clone(s.value), Revision: s.revision}
}
