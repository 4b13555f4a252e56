package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// sample is one timing. CPU is the user and system time of this program, its children and its servers.
type sample struct{ wall, cpu time.Duration }

// contender is one way of doing a row's work. Run times it once, and checks the result.
type contender struct {
	name    string
	run     func(context.Context) (sample, error)
	samples []sample
}

// timed times some work, from a machine with nothing left to write and no server still busy.
func (b *bench) timed(ctx context.Context, work func() error) (sample, error) {
	if err := b.settle(ctx); err != nil {
		return sample{}, err
	}
	cpu, began := b.cpu(), time.Now()
	err := work()
	return sample{wall: time.Since(began), cpu: b.cpu() - cpu}, err
}

func (b *bench) settle(ctx context.Context) error {
	for _, s := range b.servers {
		if err := s.rest(ctx); err != nil {
			return err
		}
	}
	unix.Sync()
	return nil
}

func (b *bench) cpu() (total time.Duration) {
	for _, who := range []int{unix.RUSAGE_SELF, unix.RUSAGE_CHILDREN} {
		var usage unix.Rusage
		if unix.Getrusage(who, &usage) == nil {
			total += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
		}
	}
	for _, s := range b.servers {
		total += processCPU(s.process.Process.Pid)
	}
	return total
}

// race runs the contenders in turn, with another going first in each round, and prints their times.
func race(ctx context.Context, rounds int, contenders ...*contender) error {
	for round := range rounds {
		for i := range contenders {
			c := contenders[(round+i)%len(contenders)]
			s, err := c.run(ctx)
			if err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
			c.samples = append(c.samples, s)
		}
	}
	for _, c := range contenders {
		c.print()
	}
	return nil
}

func (c *contender) sorted(part func(sample) time.Duration) []time.Duration {
	times := make([]time.Duration, len(c.samples))
	for i, s := range c.samples {
		times[i] = part(s)
	}
	slices.Sort(times)
	return times
}

func wall(s sample) time.Duration { return s.wall }

func median(sorted []time.Duration) time.Duration {
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func (c *contender) median() time.Duration { return median(c.sorted(wall)) }

func (c *contender) print() {
	walls, cpus := c.sorted(wall), c.sorted(func(s sample) time.Duration { return s.cpu })
	fmt.Printf("  %-44s %9.2f ms  (%.2f to %.2f; CPU %.0f)\n", c.name, ms(median(walls)), ms(walls[0]), ms(walls[len(walls)-1]), ms(median(cpus)))
}

func ms(d time.Duration) float64 { return d.Seconds() * 1000 }

// ratio prints one median over another. A limit of 0 means that there is no target.
func ratio(over, under *contender, limit float64) {
	figure(over.name+" / "+under.name, over.median().Seconds()/under.median().Seconds(), "×", limit)
}

// figure prints a value that should be at most limit. A miss is a finding, not a failure of the run.
func figure(name string, value float64, unit string, limit float64) {
	verdict := ""
	if limit > 0 {
		verdict = fmt.Sprintf("target %g: met", limit)
		if value > limit {
			verdict = fmt.Sprintf("target %g: MISSED", limit)
		}
	}
	fmt.Printf("  %-44s %9.2f %-3s %s\n", name, value, unit, verdict)
}
