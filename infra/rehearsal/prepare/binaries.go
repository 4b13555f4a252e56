// Package prepare makes what a rehearsal runs: the Lambda binaries, and the synthesised app.
package prepare

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/internal/testenv"
)

// Module is the folder of a checkout.
type Module string

// Find returns the checkout that the working directory is in.
func Find(ctx context.Context) (Module, error) {
	out, err := exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}").Output()
	if err != nil {
		return "", fmt.Errorf("finding the Go module; run this in a checkout: %w", err)
	}
	return Module(strings.TrimSpace(string(out))), nil
}

// Path returns the path of a file in the checkout.
func (m Module) Path(elem ...string) string {
	return filepath.Join(append([]string{string(m)}, elem...)...)
}

// Output returns the path of something that rehearsals build.
func (m Module) Output(name string) string { return m.Path("build", "rehearsal", name) }

// Units names each folder of functions/ that has a Lambda binary.
func (m Module) Units() ([]string, error) {
	mains, err := filepath.Glob(m.Path("functions", "*", "lambda"))
	for i := range mains {
		mains[i] = filepath.Base(filepath.Dir(mains[i]))
	}
	return mains, err
}

// Build links a program for this machine, unless it is up to date. It takes no flag that
// would make Go compile anything anew.
func (m Module) Build(ctx context.Context, output, pkg string) error {
	return m.run(ctx, nil, "go", "build", "-ldflags=-s -w", "-o", output, pkg)
}

// Binaries builds each unit's own binary, and returns their folder.
func (m Module) Binaries(ctx context.Context) (folder string, err error) {
	units, err := m.Units()
	if err != nil {
		return "", err
	}
	folder = m.Output("units")
	return folder, locked(folder, func() error {
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(runtime.GOMAXPROCS(0))
		for _, unit := range units {
			group.Go(func() error { return m.Build(ctx, filepath.Join(folder, unit), "./functions/"+unit+"/lambda") })
		}
		return group.Wait()
	})
}

// Deployed builds the binaries that `make deploy` ships by default, and returns their folder.
func (m Module) Deployed(ctx context.Context) (folder string, err error) {
	return m.Path("build", "lambda", "arm64"), m.run(ctx, nil, "make", "lambdas", "ARCH=arm64")
}

// OneBinary is Binaries with one program under every unit's name.
func (m Module) OneBinary(ctx context.Context) (folder string, err error) {
	units, err := m.Units()
	if err != nil {
		return "", err
	}
	folder = m.Output("one")
	return folder, locked(folder, func() error {
		err := m.Build(ctx, filepath.Join(folder, "everything"), "./infra/rehearsal/everything")
		for _, unit := range units {
			if failed := os.Symlink("everything", filepath.Join(folder, unit)); !errors.Is(failed, fs.ErrExist) {
				err = errors.Join(err, failed)
			}
		}
		return err
	})
}

func (m Module) run(ctx context.Context, variables []string, program string, args ...string) error {
	command := exec.CommandContext(ctx, program, args...)
	command.Dir, command.Env = string(m), append(os.Environ(), variables...)
	if out, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", command, err, out)
	}
	return nil
}

// locked makes a folder, and does work while no other process works on it.
func locked(folder string, work func() error) (err error) {
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	lock, err := os.Open(folder)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lock.Close()) }()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return fmt.Errorf("locking %s: %w", folder, err)
	}
	return work()
}

// Kumo returns the emulator's program.
func Kumo() (string, error) {
	if path, err := exec.LookPath(filepath.Join(testenv.ToolFolder(), "kumo")); err == nil {
		return path, nil
	}
	path, err := exec.LookPath("kumo")
	if err != nil {
		return "", fmt.Errorf("`make tools` installs the emulator: %w", err)
	}
	return path, nil
}
