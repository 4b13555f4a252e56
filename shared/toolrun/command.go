package toolrun

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/tooloutput"
)

// maxLine is where a line of a tool's output is cut. A file can make ExifTool print any amount.
const maxLine = 2 * tooloutput.MaxTagLength

// find looks for a tool's program.
func find(name, setting, usual string) (tool Tool, program string) {
	program, err := exec.LookPath(cmp.Or(setting, usual))
	if err == nil {
		program, err = filepath.Abs(program) // it will be run from the batch's folder
	}
	if err != nil {
		return Tool{Name: name, Status: Missing, Problem: fmt.Sprintf("the program %s is not installed", cmp.Or(setting, usual))}, ""
	}
	return Tool{Name: name, Status: Ran}, program
}

// run gives each line of a program's output to take. tolerated is an exit code,
// besides 0, that does not mean failure.
func (b *batch) run(ctx context.Context, take func(line string), tolerated int, program string, args ...string) error {
	if b.options.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, b.options.Timeout)
		defer cancel()
	}
	var complaints head
	output, sink := io.Pipe()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = b.folder, environment(), sink, &complaints
	cmd.WaitDelay = time.Minute // for a child of the program that holds its output open
	done := make(chan error)
	go func() {
		err := cmd.Run()
		_ = sink.Close() // never fails
		done <- err
	}()
	eachLine(output, take)
	err := <-done
	if exit, ok := errors.AsType[*exec.ExitError](err); err == nil || ok && exit.ExitCode() == tolerated {
		return nil
	}
	if ctx.Err() != nil {
		return fmt.Errorf("%s did not finish in time: %w", filepath.Base(program), ctx.Err())
	}
	said := strings.Join(strings.Fields(strings.ToValidUTF8(complaints.kept.String(), "")), " ")
	return fmt.Errorf("%s failed (%w): %s", filepath.Base(program), err, cmp.Or(said, "it gave no reason"))
}

// firstLine returns what a program says when it is asked for its version, or "".
func (b *batch) firstLine(ctx context.Context, program string, args ...string) (first string) {
	if b.run(ctx, func(line string) { first = cmp.Or(first, strings.TrimSpace(line)) }, 0, program, args...) != nil {
		return ""
	}
	return first
}

func eachLine(r io.Reader, take func(string)) {
	lines := bufio.NewReaderSize(r, maxLine)
	for continued := false; ; {
		line, more, err := lines.ReadLine()
		if err != nil {
			return
		}
		if !continued {
			take(strings.ToValidUTF8(string(line), "\ufffd"))
		}
		continued = more
	}
}

// environment keeps our credentials from programs that parse other people's files.
func environment() []string {
	return slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "AWS_") || strings.HasPrefix(entry, "MUNIMENT_")
	})
}

// head keeps the start of what is written to it.
type head struct{ kept bytes.Buffer }

func (h *head) Write(p []byte) (int, error) {
	const limit = 1000
	h.kept.Write(p[:min(len(p), limit-h.kept.Len())])
	return len(p), nil
}
