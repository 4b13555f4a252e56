package search

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// FedoraPrefix begins a resource's id in Fedora.
const FedoraPrefix = "info:fedora/"

// blockSize is how many hits are compressed, and so read, together.
const blockSize = 256

// Hit is a resource that can be found.
type Hit struct {
	// Object is the container or the group, and Inside the path in the group, if any.
	Object string `json:"-"`
	Inside string `json:"inside,omitempty"`
	// Type is one of model's resource types.
	Type        string    `json:"type"`
	Name        string    `json:"name"`
	Created     time.Time `json:"created,omitzero"`
	Modified    time.Time `json:"modified,omitzero"`
	Size        int64     `json:"size,omitempty"`
	ContentType string    `json:"contentType,omitempty"`
}

// Path returns the hit's repository path.
func (h *Hit) Path() string {
	if h.Inside == "" {
		return h.Object
	}
	return h.Object + "/" + h.Inside
}

// object is what the index has of one container or group. With no lines, it says that there is none at the path.
type object struct {
	Path string
	// Lines has the folded text of each hit, as the length that it shares with the one before,
	// the length of the rest, and the rest. Sorted paths shrink to a fraction that way.
	Lines []byte
	// Blocks has the offset in the details at which each block of hits begins, and then the last one's end.
	Blocks []int64

	// details is set until the object has been stored. From then on they are its segment's.
	details []byte
}

func (o *object) weight() int64 {
	return int64(128 + len(o.Path) + len(o.Lines) + 8*len(o.Blocks) + len(o.details))
}

// hitsOf lists a node and then, by path, all in its tree, which may be nil.
func hitsOf(node *catalogue.Node, tree *ocfl.Tree) []Hit {
	hits := []Hit{{Type: string(node.Kind), Name: node.Name, Created: node.Created.Time, Modified: node.Modified.Time}}
	if tree == nil {
		return hits
	}
	hit := func(kind string, e *ocfl.Entry) Hit {
		return Hit{Inside: e.Path, Type: kind, Name: e.Name, Created: e.Created.Time, Modified: e.Modified.Time}
	}
	for i := range tree.Folders {
		hits = append(hits, hit(model.TypeContainer, &tree.Folders[i]))
	}
	for i := range tree.Files {
		file := hit(model.TypeBinary, &tree.Files[i].Entry)
		file.Size, file.ContentType = tree.Files[i].Size, tree.Files[i].ContentType
		hits = append(hits, file)
	}
	slices.SortFunc(hits, func(a, b Hit) int { return strings.Compare(a.Inside, b.Inside) })
	return hits
}

// A compressor takes far more memory than most objects do.
var compressors = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}

func newObject(path string, hits []Hit) (*object, error) {
	o := &object{Path: path, Blocks: []int64{0}}
	previous := ""
	for _, hit := range hits {
		hit.Object = path
		line := hit.Path()
		if hit.Name != names.Base(line) {
			line += separator + hit.Name
		}
		line = fold(line)
		shared := 0
		for shared < min(len(line), len(previous)) && line[shared] == previous[shared] {
			shared++
		}
		o.Lines = binary.AppendUvarint(binary.AppendUvarint(o.Lines, uint64(shared)), uint64(len(line)-shared))
		o.Lines, previous = append(o.Lines, line[shared:]...), line
	}
	var details bytes.Buffer
	compressor := compressors.Get().(*gzip.Writer)
	defer compressors.Put(compressor)
	for block := range slices.Chunk(hits, blockSize) {
		compressor.Reset(&details)
		if err := errors.Join(json.NewEncoder(compressor).Encode(block), compressor.Close()); err != nil {
			return nil, fmt.Errorf("indexing %q: %w", path, err)
		}
		o.Blocks = append(o.Blocks, int64(details.Len()))
	}
	o.details = details.Bytes()
	return o, nil
}

// matches yields the number of each hit that has the text. It builds each line in the buffer.
func (o *object) matches(text Text, buffer *[]byte) iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest, number := o.Lines, 0; len(rest) > 0; number++ {
			shared, a := binary.Uvarint(rest)
			length, b := binary.Uvarint(rest[a:])
			rest = rest[a+b:]
			*buffer, rest = append((*buffer)[:shared], rest[:length]...), rest[length:]
			if text.inFolded(*buffer) && !yield(number) {
				return
			}
		}
	}
}

func decodeBlock(data []byte) (hits []Hit, err error) {
	plain, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	// Reading to the end checks gzip's checksum.
	var text bytes.Buffer
	if _, err := text.ReadFrom(plain); err != nil {
		return nil, err
	}
	err = json.Unmarshal(text.Bytes(), &hits)
	return hits, err
}
