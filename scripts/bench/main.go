// Bench measures the muniment program beside ocfl-go and a plain copy, and prints medians and
// ratios. It runs on Linux. See docs/performance.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"syscall"
)

// bench is one run.
type bench struct {
	// program is the muniment binary. Kept holds inputs, which later runs use again, and scratch a row's output.
	program, kept, scratch string
	rounds                 int
	// shrink divides every count of files and groups.
	shrink int
	// servers are the running ones, whose processor time counts as part of a sample.
	servers []*server
	folders int
}

type row struct {
	name string
	run  func(context.Context) error
}

func (b *bench) rows() []row {
	large, small := b.large(), b.small(10_000)
	return []row{
		{"import-large", func(ctx context.Context) error { return b.importRow(ctx, large, 1.1, 1) }},
		{"import-small", func(ctx context.Context) error { return b.importRow(ctx, small, 0, 0.67) }},
		{"ingest-large", func(ctx context.Context) error { return b.ingestRow(ctx, large, 1.5) }},
		{"ingest-small", func(ctx context.Context) error { return b.ingestRow(ctx, small, 2.5) }},
		{"export-large", func(ctx context.Context) error { return b.exportRow(ctx, large, 1.3) }},
		{"export-small", func(ctx context.Context) error { return b.exportRow(ctx, small, 2) }},
		{"fixity", func(ctx context.Context) error { return b.fixityRow(ctx, large) }},
		{"change-one", func(ctx context.Context) error { return b.changeRow(ctx, small) }},
		{"readers", func(ctx context.Context) error { return b.readersRow(ctx, small, large) }},
		{"many-groups", b.groupsRow},
		{"many-files", func(ctx context.Context) error { return b.filesRow(ctx, small, b.small(100_000)) }},
	}
}

func main() {
	b := &bench{}
	flag.StringVar(&b.program, "program", "bin/muniment", "the muniment `binary`")
	flag.IntVar(&b.rounds, "rounds", 5, "how often each contender is timed")
	flag.IntVar(&b.shrink, "shrink", 1, "divide every count of files and groups by this, for a quick trial")
	dir := flag.String("dir", "build/bench", "a `folder` on the disk to measure; inputs are kept there for the next run")
	rows := flag.String("rows", "", "a `regexp` that chooses rows by name")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := b.run(ctx, *dir, *rows)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (b *bench) run(ctx context.Context, dir, pattern string) (err error) {
	if runtime.GOOS != "linux" {
		return errors.New("it needs Linux, whose /proc tells it when a server is at rest")
	}
	if b.rounds < 1 || b.shrink < 1 {
		return errors.New("-rounds and -shrink must be at least 1")
	}
	chosen, err := regexp.Compile(pattern)
	if err != nil {
		return fmt.Errorf("-rows: %w", err)
	}
	var names []string
	rows := slices.DeleteFunc(b.rows(), func(r row) bool {
		names = append(names, r.name)
		return !chosen.MatchString(r.name)
	})
	if len(rows) == 0 {
		return fmt.Errorf("no row matches %q; the rows are %v", pattern, names)
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	b.kept = filepath.Join(dir, "inputs")
	if err := os.MkdirAll(b.kept, 0o777); err != nil {
		return err
	}
	if b.scratch, err = os.MkdirTemp(dir, "run-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.scratch)) }()

	fmt.Printf("%s, %d cores, %s; medians of %d rounds\n", processor(), runtime.NumCPU(), runtime.Version(), b.rounds)
	for _, r := range rows {
		fmt.Printf("\n%s (load %s)\n", r.name, load())
		if err := errors.Join(r.run(ctx), b.stopServers()); err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
	}
	return nil
}

// fresh returns the path of a folder that does not exist yet.
func (b *bench) fresh() string {
	b.folders++
	return filepath.Join(b.scratch, fmt.Sprint(b.folders))
}

// discard frees the room that a large set's copy takes. Small files stay to the end of the run,
// because ext4 is slow to make files just after it has deleted many, and the next contender would pay.
func discard(s *set, dir string) error {
	if s.size < 1<<20 {
		return nil
	}
	return os.RemoveAll(dir)
}
