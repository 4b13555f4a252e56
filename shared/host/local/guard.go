package local

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"regexp"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

// guard stands in for IAM: it refuses what the running function did not declare.
type guard struct {
	settings *host.Settings
	report   func(error)
}

func (h *Host) guard() guard { return guard{&h.Settings, h.options.Undeclared} }

// enforce wraps the ports. The engine and the verifier keep the bare stores that they were made with.
func (g guard) enforce(h *host.Host) {
	h.Table, h.Blobs, h.Workflows = guardedTable{h.Table, g}, guardedBlobs{h.Blobs, g}, guardedWorkflows{h.Workflows, g}
	h.Containers = guardedContainers{h.Containers, g, need.KindContainers}
	h.Engine = guardedEngine{guardedContainers{h.Engine, g, need.KindEngine}, h.Engine}
	secret, alert := h.Secret, h.Alert
	h.Secret = func(ctx context.Context, name string) (string, error) {
		if err := g.check(ctx, need.KindSecret, name, need.Read); err != nil {
			return "", err
		}
		return secret(ctx, name)
	}
	h.Alert = func(ctx context.Context, subject, detail string) error {
		if err := g.check(ctx, need.KindAlerts, "", need.Write); err != nil {
			return err
		}
		return alert(ctx, subject, detail)
	}
}

var accessNames = map[need.Access]string{need.Read: "read", need.Write: "write", need.Erase: "erase"}

func (g guard) check(ctx context.Context, kind need.Kind, name string, access need.Access) error {
	grant, bound := need.From(ctx)
	if !bound || grant.Needs.Allows(need.Need{Kind: kind, Name: name, Access: access}) {
		return nil
	}
	return g.refuse(fmt.Errorf("the function %s did not declare its need to %s %s %q", grant.Function, accessNames[access], kind, name))
}

func (g guard) refuse(err error) error {
	g.report(err)
	return err
}

// failing is a sequence of one error.
func failing[T any](err error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) { yield(*new(T), err) }
}

type guardedTable struct {
	inner table.Store
	guard
}

func (t guardedTable) Get(ctx context.Context, key table.Key) (table.Item, error) {
	if err := t.check(ctx, need.KindTable, string(key.Table), need.Read); err != nil {
		return table.Item{}, err
	}
	return t.inner.Get(ctx, key)
}

func (t guardedTable) Query(ctx context.Context, query table.Query) iter.Seq2[table.Item, error] {
	if err := t.check(ctx, need.KindTable, string(query.Table), need.Read); err != nil {
		return failing[table.Item](err)
	}
	return t.inner.Query(ctx, query)
}

func (t guardedTable) Write(ctx context.Context, ops ...table.Op) error {
	for _, op := range ops {
		access := need.Write
		if op.Action == table.ActionCheck {
			access = need.Read
		}
		if err := t.check(ctx, need.KindTable, string(op.Table), access); err != nil {
			return err
		}
	}
	return t.inner.Write(ctx, ops...)
}

type guardedWorkflows struct {
	inner host.Workflows
	guard
}

var jobID = regexp.MustCompile(`^[A-Za-z0-9-]+$`)

func (w guardedWorkflows) checkJob(job string) error {
	if len(job) > 60 || !jobID.MatchString(job) {
		return w.refuse(fmt.Errorf("the job id %q cannot name an execution: it must be at most 60 letters, digits and hyphens", job))
	}
	return nil
}

func (w guardedWorkflows) Start(ctx context.Context, workflow, job string) error {
	if err := cmp.Or(w.check(ctx, need.KindWorkflow, workflow, need.Write), w.checkJob(job)); err != nil {
		return err
	}
	return w.inner.Start(ctx, workflow, job)
}

func (w guardedWorkflows) Recover(ctx context.Context, workflow, job string, attempt int, cause string) error {
	if err := w.check(ctx, need.KindWorkflow, workflow, need.Write); err != nil {
		return err
	}
	return w.inner.Recover(ctx, workflow, job, attempt, cause)
}

func (w guardedWorkflows) Status(ctx context.Context, workflow, job string, attempt int) (host.Execution, error) {
	if err := w.check(ctx, need.KindWorkflow, workflow, need.Read); err != nil {
		return host.NotStarted, err
	}
	return w.inner.Status(ctx, workflow, job, attempt)
}

type guardedContainers struct {
	inner engine.Containers
	guard
	kind need.Kind
}

func (c guardedContainers) allowed(ctx context.Context) error {
	return c.check(ctx, c.kind, "", need.Write)
}

func (c guardedContainers) CreateContainer(ctx context.Context, container engine.Container) (string, error) {
	if err := c.allowed(ctx); err != nil {
		return "", err
	}
	return c.inner.CreateContainer(ctx, container)
}

func (c guardedContainers) DeleteContainer(ctx context.Context, container engine.Container) error {
	if err := c.allowed(ctx); err != nil {
		return err
	}
	return c.inner.DeleteContainer(ctx, container)
}

func (c guardedContainers) PurgeContainer(ctx context.Context, path string) error {
	if err := c.allowed(ctx); err != nil {
		return err
	}
	return c.inner.PurgeContainer(ctx, path)
}

type guardedEngine struct {
	guardedContainers
	engine engine.Engine
}

func (e guardedEngine) Limits() engine.Limits { return e.engine.Limits() }

func (e guardedEngine) Begin(ctx context.Context, plan *engine.Plan) (string, error) {
	if err := e.allowed(ctx); err != nil {
		return "", err
	}
	return e.engine.Begin(ctx, plan)
}

func (e guardedEngine) Apply(ctx context.Context, tx string, plan *engine.Plan, batch engine.Batch) (engine.Progress, error) {
	if err := e.allowed(ctx); err != nil {
		return engine.Progress{}, err
	}
	return e.engine.Apply(ctx, tx, plan, batch)
}

func (e guardedEngine) Commit(ctx context.Context, tx string, plan *engine.Plan) (string, error) {
	if err := e.allowed(ctx); err != nil {
		return "", err
	}
	return e.engine.Commit(ctx, tx, plan)
}

func (e guardedEngine) Rollback(ctx context.Context, tx string, plan *engine.Plan) (string, error) {
	if err := e.allowed(ctx); err != nil {
		return "", err
	}
	return e.engine.Rollback(ctx, tx, plan)
}

func (e guardedEngine) PurgeGroup(ctx context.Context, path string) error {
	if err := e.allowed(ctx); err != nil {
		return err
	}
	return e.engine.PurgeGroup(ctx, path)
}
