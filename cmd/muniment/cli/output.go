package cli

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// print writes a command's result: the value with --json, and otherwise what text writes, in
// which tabs make columns. Text must pass every name through safe.
func (a *app) print(value any, text func(w io.Writer)) error {
	a.meter.End()
	a.printed = true
	out := bufio.NewWriter(a.Stdout)
	if a.json {
		encoder := json.NewEncoder(out)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		return errors.Join(encoder.Encode(value), out.Flush())
	}
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	text(columns)
	return errors.Join(columns.Flush(), out.Flush())
}

// note tells the user something that is not the result.
func (a *app) note(format string, args ...any) {
	a.meter.End()
	fmt.Fprintln(a.Stderr, safeText(fmt.Sprintf(format, args...)))
}

// failure is how an error is printed with --json.
type failure struct {
	Error string       `json:"error"`
	Files []fault.Item `json:"files,omitempty"`
}

// report prints an error with every file that it concerns, where its message has only the first few.
func (a *app) report(err error) {
	f := failure{Error: err.Error()}
	var message string
	if problem, ok := errors.AsType[*model.Problem](err); ok {
		message = problem.Detail
		for _, item := range problem.Errors {
			f.Files = append(f.Files, fault.Item(item))
		}
	} else if typed, ok := errors.AsType[*fault.Error](err); ok {
		message, f.Files = typed.Error(), typed.Items
	}
	if len(f.Files) > 0 {
		summary, _, _ := strings.Cut(message, "\n"+f.Files[0].String())
		f.Error = strings.Replace(f.Error, message, summary, 1)
	}
	fmt.Fprintln(a.Stderr, "muniment:", safeText(f.Error))
	for _, item := range f.Files {
		if item.Path != "" {
			item.Path = safe(item.Path)
		}
		fmt.Fprintln(a.Stderr, " ", safeText(item.String()))
	}
	if a.json && !a.printed {
		_ = a.print(f, nil) // the error is on the other stream already
	}
}

// safe returns a name as it is, or in quotes with escapes if it could mislead a reader or drive a terminal.
func safe(name string) string {
	hidden := strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) })
	if hidden || !utf8.ValidString(name) || name != strings.TrimSpace(name) || strings.HasPrefix(name, `"`) {
		return strconv.QuoteToGraphic(name)
	}
	return name
}

// safeText escapes what could drive a terminal in a message, whose lines it keeps.
func safeText(text string) string {
	var b strings.Builder
	for len(text) > 0 {
		r, width := utf8.DecodeRuneInString(text)
		if r == '\n' || unicode.IsGraphic(r) && (r != utf8.RuneError || width > 1) {
			b.WriteRune(r)
		} else {
			quoted := strconv.QuoteToGraphic(text[:width])
			b.WriteString(quoted[1 : len(quoted)-1])
		}
		text = text[width:]
	}
	return b.String()
}

// count returns "1 file" or "2 files".
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return strconv.Itoa(n) + " " + noun + "s"
}

// size returns a number of bytes for people to read.
func size(bytes int64) string {
	if bytes < 1024 {
		return strconv.FormatInt(bytes, 10) + " B"
	}
	value, unit := float64(bytes)/1024, 0
	for ; value >= 1023.95; unit++ {
		value /= 1024
	}
	return fmt.Sprintf("%.1f %ciB", value, "KMGTPE"[unit])
}

// when returns a time in UTC, to the second.
func when(t *model.Time) string {
	if t == nil {
		return "-"
	}
	return t.UTC().Format(time.RFC3339)
}

// agentName returns the name in an agent's URI, made safe.
func agentName(uri string) string {
	name, err := names.Decode(names.Base(uri))
	if err != nil {
		name = uri
	}
	return safe(name)
}

// repositoryPath reads a PATH argument: exact names, with or without outer slashes, or a resource's id.
func repositoryPath(argument string) (string, error) {
	if strings.HasPrefix(argument, "http://") || strings.HasPrefix(argument, "https://") {
		return names.FromID(argument)
	}
	path := strings.Trim(argument, "/")
	if path != "" {
		for name := range strings.SplitSeq(path, "/") {
			if names.CheckPath(name) != nil {
				return "", usage("%q is not a repository path; write one such as library/letters", argument)
			}
		}
	}
	return path, nil
}

// groupPath is repositoryPath for a place that an Archival Group can have.
func groupPath(argument string) (string, error) {
	path, err := repositoryPath(argument)
	if err != nil {
		return "", err
	}
	return path, names.CheckRepositoryPath(path)
}
