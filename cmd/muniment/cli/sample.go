package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/muniment-archive/muniment/cmd/muniment/ingest"
	"github.com/muniment-archive/muniment/cmd/muniment/sample"
	"github.com/muniment-archive/muniment/cmd/muniment/server"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/names"
)

// showSample preserves the sample in a repository that holds nothing else, and says what to try.
func (a *app) showSample(ctx context.Context, running *server.Server, dir string) error {
	// The public URL may be a proxy's that is not up yet.
	c, err := client.New(running.Direct)
	if err != nil {
		return err
	}
	defer c.Close()
	root, err := c.Browse(ctx, "", "")
	if err != nil {
		return err
	}
	kind, err := c.Type(ctx, sample.Path)
	if err != nil && client.Status(err) == 0 {
		return err
	}
	news := "The sample is"
	if kind == "" {
		members := root.Container.Containers
		if err != nil || len(members) > 1 || len(members) == 1 && names.Base(members[0].ID) != names.Parent(sample.Path) {
			return nil // it was removed, or the repository is in real use
		}
		if err := a.ingestSample(ctx, &session{Client: c, layout: &running.Host.Layout, clientID: running.Direct.ClientID}); err != nil {
			return fmt.Errorf("preserving the sample: %w", err)
		}
		news = "A sample folder has been preserved"
	}
	group, err := c.Lightweight(ctx, sample.Path, "")
	if err != nil || a.json {
		return err
	}
	program, data := shellWord(cmp.Or(a.Program, "muniment")), "--data "+shellWord(dir)
	return a.print(nil, func(w io.Writer) {
		fmt.Fprintf(w, "\n%s at %s, as the OCFL object\n  %s\n\nIn another terminal, try:\n", news, sample.Path, safe(group.Origin))
		fmt.Fprintf(w, "  %s ls %s %s\n", program, sample.Path, data)
		fmt.Fprintf(w, "  %s export %s welcome %s\n", program, sample.Path, data)
		fmt.Fprintln(w, "  echo 'A change' >> welcome/objects/README.txt")
		fmt.Fprintf(w, "  %s ingest welcome/objects %s %s\n", program, sample.Path, data)
		fmt.Fprintf(w, "  %s log %s %s\n", program, sample.Path, data)
	})
}

func (a *app) ingestSample(ctx context.Context, s *session) (err error) {
	dir, err := os.MkdirTemp("", "muniment-sample-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if err := sample.Write(dir); err != nil {
		return err
	}
	source, err := ingest.Scan(ctx, dir, true)
	if err == nil {
		_, err = a.ingest(ctx, s, source, ingest.Options{Path: sample.Path, Name: sample.Name})
	}
	return err
}

var plainWord = regexp.MustCompile(`^[\w./-]+$`)

// shellWord quotes a word for a command that the user may paste.
func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return safeText("'" + strings.ReplaceAll(word, "'", `'\''`) + "'")
}
