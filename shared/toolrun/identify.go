package toolrun

import (
	"bytes"
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/tooloutput"
)

// identify makes the format report: Siegfried's YAML, followed by built-in
// detection, under its own header, of whatever Siegfried did not identify.
// A Go string literal is also a YAML one, so any name can be written.
func (b *batch) identify(ctx context.Context) Tool {
	var report bytes.Buffer
	done := map[*staged]bool{}
	tool, program := find(tooloutput.SourceSiegfried, b.options.Siegfried, "sf")
	if program != "" && len(b.byName) > 0 {
		var err error
		if tool.Version, err = b.siegfried(ctx, program, &report, done); err != nil {
			tool = tool.unusable(err.Error())
			report.Reset()
			clear(done)
		} else if len(done) < len(b.byName) {
			tool = tool.unusable(fmt.Sprintf("sf reported on %d of %d files", len(done), len(b.byName)))
		}
	}
	if len(done) < len(b.files) || report.Len() == 0 {
		fmt.Fprintf(&report, "---\n%s : 'built-in detection'\nscandate : %s\n", tooloutput.BuiltInHeader, time.Now().UTC().Format(time.RFC3339))
	}
	for _, file := range b.files {
		if !done[file] {
			fmt.Fprintf(&report, "---\nfilename : %s\nfilesize : %d\nsha256   : '%s'\nmatches  :\n  - ns      : '%s'\n    id      : 'UNKNOWN'\n    mime    : %s\n",
				strconv.Quote(file.Path), file.Size, file.sha256, tooloutput.BuiltInHeader, strconv.Quote(file.contentType))
		}
	}
	b.result.Reports[tooloutput.FormatReport] = report.Bytes()
	return tool
}

// siegfried copies sf's output with the real names and dates in place of the staged ones.
func (b *batch) siegfried(ctx context.Context, program string, report *bytes.Buffer, done map[*staged]bool) (version string, err error) {
	var current *staged
	keep := false
	err = b.run(ctx, func(line string) {
		key, value, _ := strings.Cut(line, ":")
		value = strings.Trim(value, ` '"`)
		switch strings.TrimRight(key, " ") {
		case "---":
			keep = false
		case "siegfried":
			version, keep = value, true
			fmt.Fprintf(report, "---\n%s\n", line)
		case "filename":
			// An archive's members, which sf.conf can ask for, are left out.
			current = b.lookUp(value)
			if keep = current != nil && !strings.Contains(value, "#"); keep {
				done[current] = true
				fmt.Fprintf(report, "---\nfilename : %s\n", strconv.Quote(current.Path))
			}
		case "modified":
			if keep && current != nil && !current.Modified.IsZero() {
				fmt.Fprintf(report, "modified : %s\n", current.Modified.UTC().Format(time.RFC3339))
			}
		default:
			if keep {
				fmt.Fprintln(report, line)
			}
		}
	}, 0, program, "-hash", "sha256", stagingFolder)
	if err == nil && version == "" {
		err = fmt.Errorf("%s did not print Siegfried's YAML; check that it is Siegfried, and that sf.conf sets no other format", program)
	}
	return version, err
}
