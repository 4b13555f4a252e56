package tooloutput

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestMatch(t *testing.T) {
	type pairs = [][2]string // a report's path, and the file it means
	for name, c := range map[string]struct {
		base  string
		pairs pairs
		other []string
	}{
		"absolute":          {"", pairs{{"/home/x/objects/a", "objects/a"}, {"/home/x/objects//s/a", "objects/s/a"}}, []string{"a"}},
		"drive":             {"data/", pairs{{`C:\x\objects\s\a`, "data/objects/s/a"}, {`C:\x\objects/b`, "data/objects/b"}}, nil},
		"share":             {"", pairs{{`\\server\x\objects\a`, "objects/a"}}, nil},
		"relative Windows":  {"", pairs{{`objects\s\a`, "objects/s/a"}, {`.\objects\b`, "objects/b"}}, nil},
		"backslash in name": {"", pairs{{`/x/objects/s\a`, `objects/s\a`}}, []string{"objects/s/a"}},
		"bagged later":      {"data/", pairs{{"objects/a", "data/objects/a"}, {"./mets.xml", "data/mets.xml"}}, nil},
		"unbagged later":    {"", pairs{{"data/objects/a", "objects/a"}}, nil},
		"own bag paths":     {"data/", pairs{{"data/objects/a", "data/objects/a"}, {"bagit.txt", "bagit.txt"}}, nil},
		"run inside":        {"", pairs{{"./a", "objects/a"}, {"./s/a", "objects/s/a"}}, nil},
		"run on the source": {"", pairs{{"/media/disk/a", "objects/a"}, {"/media/disk/s/a", "objects/s/a"}}, nil},
		"objects above":     {"", pairs{{"/objects/x/objects/a", "objects/a"}, {"/objects/x/objects/b", "objects/b"}}, []string{"objects/x/objects/a"}},
		"objects below":     {"", pairs{{"/x/objects/s/objects/a", "objects/s/objects/a"}}, []string{"objects/a"}},
		"deleted below":     {"", pairs{{"/x/objects/b", "objects/b"}, {"/x/objects/s/objects/a", ""}}, []string{"objects/a"}},
		"deleted, relative": {"", pairs{{"objects/s/objects/a", ""}, {"objects/s/a", ""}}, []string{"objects/a"}},
		"same name only":    {"", pairs{{"/x/objects/gone/a", ""}}, []string{"objects/a", "a"}},
		"joined reports":    {"", pairs{{"/x/objects/a", "objects/a"}, {"/x/objects/b", "objects/b"}, {"/y/objects/c", "objects/c"}, {"/y/objects/a", ""}}, nil},
		"Unicode twins":     {"", pairs{{"objects/e\u0301", ""}, {"objects/\u00e9", "objects/\u00e9"}, {"objects/\u00f1", "objects/n\u0303"}}, nil},
		"letter case":       {"", pairs{{"/x/objects/A", ""}}, []string{"objects/a"}},
	} {
		var written, want []string
		files := sized(1, c.other...)
		for _, pair := range c.pairs {
			written, want = append(written, pair[0]), append(want, pair[1])
			if pair[1] != "" {
				files = append(files, File{Path: pair[1]})
			}
		}
		run := toolRun{workspace: newWorkspace(files), base: c.base}
		assert.Equal(t, want, run.match(written, nil), name)
	}
}
