package toolrun

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/muniment-archive/muniment/shared/tooloutput"
)

// standInSiegfried is not Siegfried. It prints YAML of the same shape, and calls everything text.
const standInSiegfried = `
[ "$1 $2" = "-hash sha256" ] || exit 2
printf -- '---\nsiegfried   : 1.11.0\nscandate    : 2024-03-14T10:00:00Z\n'
for file in "$3"/*; do
	printf -- "---\nfilename : '%s'\nfilesize : %d\nmodified : 2001-01-01T00:00:00Z\nerrors   : \n" "$file" $(wc -c <"$file")
	printf "matches  :\n  - ns      : 'pronom'\n    id      : 'x-fmt/111'\n    format  : 'Plain Text File'\n    mime    : 'text/plain'\n"
done
`

func TestSiegfried(t *testing.T) {
	options := noTools(t)
	options.Siegfried = script(t, standInSiegfried)
	result, facts := run(t, options, append(local(t, "objects/a.txt", "a"), File{Path: "objects/huge.mov", Size: 1 << 40}))
	assert.Equal(t, Tool{Name: "Siegfried", Status: Ran, Version: "1.11.0"}, result.Tools[0])
	assert.Equal(t, "x-fmt/111", facts["objects/a.txt"].Formats[0].PronomKey)
	assert.Equal(t, tooloutput.SourceSiegfried, facts["objects/a.txt"].Formats[0].Source)
	assert.Equal(t, tooloutput.SourceBuiltIn, facts["objects/huge.mov"].Formats[0].Source)
}

func TestAFailingSiegfriedGivesWayToBuiltInDetection(t *testing.T) {
	t.Setenv("AWS_SECRET_ACCESS_KEY", "dummy")
	for body, problem := range map[string]string{
		standInSiegfried + `echo "no signature file [$AWS_SECRET_ACCESS_KEY]" >&2; exit 1`: "no signature file []",
		"echo some other program called sf":                                                "did not print Siegfried's YAML",
		"echo 'siegfried : 1.11.0'":                                                        "reported on 0 of 1 files",
		"exec sleep 600":                                                                   "did not finish in time",
	} {
		options := noTools(t)
		if options.Siegfried = script(t, body); body == "exec sleep 600" {
			options.Timeout = 50 * time.Millisecond
		}
		result, facts := run(t, options, local(t, "objects/a.txt", "a"))
		assert.Equal(t, Unusable, result.Tools[0].Status)
		assert.Contains(t, result.Tools[0].Problem, problem)
		assert.Equal(t, tooloutput.SourceBuiltIn, facts["objects/a.txt"].Formats[0].Source)
		assert.Empty(t, facts["objects/a.txt"].Formats[0].PronomKey)
	}
}
