package toolrun

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/tooloutput"
)

// exifOptions keep a user's .ExifTool_config from being run, and leave out the
// tags that would describe only the staged copy.
var exifOptions = []string{
	"-config", "", "-api", "largefilesupport=1",
	"--FileModifyDate", "--FileAccessDate", "--FileInodeChangeDate", "--FileCreateDate", "--FilePermissions",
}

// describe makes the ExifTool report.
func (b *batch) describe(ctx context.Context) Tool {
	tool, program := find(tooloutput.SourceExifTool, b.options.ExifTool, "exiftool")
	if program == "" {
		return tool
	}
	if tool.Version = b.firstLine(ctx, program, "-config", "", "-ver"); tool.Version == "" {
		return tool.unusable(program + " does not start, or does not say its version")
	}
	if len(b.byName) == 0 {
		return tool
	}
	// Given a folder, ExifTool would skip the extensions that it does not know.
	const listFile = "exiftool.args"
	var list bytes.Buffer
	report := exifReport{batch: b}
	for _, file := range b.files {
		if file.name != "" {
			fmt.Fprintf(&list, "%s/%s\n", stagingFolder, file.name)
			if len(b.byName) == 1 { // it prints no heading then
				report.start(file)
			}
		}
	}
	if err := os.WriteFile(filepath.Join(b.folder, listFile), list.Bytes(), 0o600); err != nil {
		return tool.unusable(err.Error())
	}
	// It exits with 1 if any file is empty or of a kind that it does not know.
	err := b.run(ctx, report.take, 1, program, slices.Concat(exifOptions, []string{"-@", listFile})...)
	if report.described > 0 {
		b.result.Reports[tooloutput.ExifReport] = report.out.Bytes()
	}
	if err != nil {
		return tool.unusable(err.Error())
	}
	if report.described < len(b.byName) {
		return tool.unusable(fmt.Sprintf("exiftool reported on %d of %d files", report.described, len(b.byName)))
	}
	return tool
}

// exifReport copies ExifTool's text with the real names in place of the staged ones.
type exifReport struct {
	*batch
	out       bytes.Buffer
	current   *staged
	tags      int
	described int
}

func (r *exifReport) start(file *staged) {
	if r.current, r.tags = file, 0; file != nil {
		fmt.Fprintf(&r.out, "%s%s\n", tooloutput.ExifHeading, tooloutput.QuotePath(file.Path))
	}
}

func (r *exifReport) take(line string) {
	if path, ok := strings.CutPrefix(line, tooloutput.ExifHeading); ok {
		r.start(r.lookUp(path))
		return
	}
	label, value, isTag := strings.Cut(line, ": ")
	// One tag too many is kept, so that the reader warns of the loss.
	if !isTag || r.current == nil || r.tags > tooloutput.MaxTags {
		return
	}
	if r.tags++; r.tags == 1 {
		r.described++
	}
	switch folder, name := names.Split(r.current.Path); {
	case value == r.current.name:
		value = tooloutput.QuotePath(name)
	case value == stagingFolder && strings.TrimSpace(label) == "Directory":
		value = tooloutput.QuotePath(cmp.Or(folder, "."))
	}
	fmt.Fprintf(&r.out, "%s: %s\n", label, value)
}
