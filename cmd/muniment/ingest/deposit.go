package ingest

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// tidyTime is how long an interrupted run spends deleting its deposit.
const tidyTime = 20 * time.Second

// maker is the run that made a deposit. It is the deposit's submission text, by which a later
// run tells its own leftovers from the work of anybody else, and from a run that is still going.
type maker struct {
	clientID, host string
	pid            int
	run            string
}

const makerFormat = "Made by muniment ingest, as client %q on %q (process %d, run %q)."

func (m maker) String() string { return fmt.Sprintf(makerFormat, m.clientID, m.host, m.pid, m.run) }

func makerOf(deposit *model.Deposit) (m maker, ok bool) {
	text := model.Value(deposit.SubmissionText)
	_, err := fmt.Sscanf(text, makerFormat, &m.clientID, &m.host, &m.pid, &m.run)
	return m, err == nil && m.String() == text
}

// liveRuns has the runs of this process, whose pid may also have been that of a dead one.
var liveRuns sync.Map

func (r *run) maker() maker {
	host, _ := os.Hostname() // without one, the client id and the pid still tell
	return maker{clientID: r.ClientID, host: host, pid: os.Getpid(), run: rand.Text()[:10]}
}

// ended reports whether a run is known to be over.
func (r *run) ended(m maker) bool {
	switch me := r.maker(); {
	case r.Alone:
		return true
	case m.host != me.host:
		return false
	case m.pid == me.pid:
		_, live := liveRuns.Load(m.run)
		return !live
	}
	return m.pid > 0 && errors.Is(syscall.Kill(m.pid, 0), syscall.ESRCH)
}

// deposits returns the group's latest deposits, of which at most one is active.
func (r *run) deposits(ctx context.Context, closedToo bool) ([]model.Deposit, error) {
	// A path with no slash would match every group of that name.
	list, err := r.Client.Deposits(ctx, url.Values{"archivalGroupPath": {"/" + names.Encode(r.Path)}, "showAll": {strconv.FormatBool(closedToo)}})
	return slices.DeleteFunc(model.Value(list).Deposits, func(deposit model.Deposit) bool {
		path, err := client.Path(model.Value(deposit.ArchivalGroup))
		return err != nil || path != r.Path
	}), err
}

// clearLeftovers deletes the deposits of earlier runs that were cut short. Any other deposit
// is left alone, and stops this run only if there is something to send.
func (r *run) clearLeftovers(ctx context.Context) error {
	deposits, err := r.deposits(ctx, true)
	for i := 0; i < len(deposits) && err == nil; i++ {
		deposit := &deposits[i]
		m, made := makerOf(deposit)
		ours := made && m.clientID == r.ClientID && deposit.LockedBy == nil && r.ended(m)
		if ours || deposit.Active && r.DiscardDeposit != "" && r.Client.DepositURL(r.DiscardDeposit) == r.Client.DepositURL(deposit.ID) {
			err = r.clear(ctx, deposit)
		}
	}
	return err
}

// clear deletes a deposit once its import, if it has one, has ended.
func (r *run) clear(ctx context.Context, deposit *model.Deposit) error {
	results, err := r.Client.Results(ctx, deposit.ID)
	if err != nil {
		return err
	}
	for i := range results {
		if results[i].Finished() {
			continue
		}
		r.Note("Waiting for the import that an earlier run began.")
		r.Meter.Begin("Waiting", 0)
		if result, err := r.Client.AwaitImport(ctx, results[i].ID, nil); result == nil || !result.Finished() {
			return err
		}
	}
	r.Note("Deleting the deposit %s, which was left for %s.", names.Base(deposit.ID), r.Path)
	return r.deleteDeposit(ctx, deposit.ID)
}

func (r *run) deleteDeposit(ctx context.Context, id string) error {
	if err := r.Client.DeleteDeposit(ctx, id); client.Status(err) != http.StatusNotFound {
		return err
	}
	return nil
}

// openDeposit makes the run's deposit. Release deletes it, unless an import may still need it.
func (r *run) openDeposit(ctx context.Context) (release func(), err error) {
	me := r.maker()
	exists := r.result.Version != ""
	wanted := model.DepositRequest{
		Template: model.TemplateNone, ArchivalGroup: r.Client.ID(r.Path), ArchivalGroupName: r.Name,
		SubmissionText: me.String(), Replace: exists && r.described == nil,
	}
	if r.source.Kind == Plain {
		wanted.Template = model.TemplateRootLevel
		if !exists {
			wanted.ArchivalGroupName = cmp.Or(r.Name, names.Base(r.Path))
		}
	}
	liveRuns.Store(me.run, true)
	if r.deposit, err = r.Client.CreateDeposit(ctx, wanted); err != nil {
		liveRuns.Delete(me.run)
		return nil, r.explainRefusal(ctx, err)
	}
	return func() {
		defer liveRuns.Delete(me.run)
		if r.submitted {
			return
		}
		if ctx.Err() != nil {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), tidyTime)
			defer cancel()
		}
		r.Meter.Begin("Clearing the workspace", 0)
		if err := r.deleteDeposit(ctx, r.deposit.ID); err != nil {
			r.Note("The deposit %s could not be deleted, and its files still take up room: %v", r.deposit.ID, err)
		}
	}, nil
}

// explainRefusal says whose deposit is in the way, if that is why a new one was refused.
func (r *run) explainRefusal(ctx context.Context, refusal error) error {
	if client.Status(refusal) != http.StatusConflict {
		return refusal
	}
	active, err := r.deposits(ctx, false)
	if err != nil || len(active) == 0 {
		return refusal
	}
	other := &active[0]
	by := "it was made by " + names.Base(model.Value(other.CreatedBy))
	if m, ok := makerOf(other); ok {
		by = fmt.Sprintf("it belongs to another ingest, process %d on %s, which may still be running", m.pid, m.host)
	}
	return fault.New(fault.Conflict, "%s already has an active deposit, %s, and nothing was changed: %s. Wait until it is preserved or, "+
		"if it is abandoned, add --discard-deposit %s to delete it and its files", r.Path, other.ID, by, names.Base(other.ID))
}
