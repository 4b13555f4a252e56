package fixity

import (
	"context"
	"fmt"
	"strings"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/table"
)

// The subjects of alerts.
const (
	SubjectDamage    = "Stored files are damaged"
	SubjectUnchecked = "Stored files could not be checked"
)

// An alert is written with its event and deleted once it is delivered, so none is lost to a crash or a webhook that is down.
const (
	alertPartition = "fixity-alerts"
	filesInAlert   = 5
	objectsInAlert = 20
)

type alert struct {
	Damage bool   `json:"damage"`
	Text   string `json:"text"`
}

func alertOp(d *draft) table.Op {
	e := &d.Event
	var text strings.Builder
	fmt.Fprintf(&text, "%q is %s (check %s):", "/"+e.Path, e.Outcome, e.Check)
	for i, f := range d.Findings {
		if i == filesInAlert {
			fmt.Fprintf(&text, "\n  and %d more", len(d.Findings)-i)
			break
		}
		if fmt.Fprintf(&text, "\n  %s %q in %s", f.Kind, f.File, f.Root); f.Kind == model.FindingUnreadable {
			fmt.Fprintf(&text, ": %.300s", f.Detail)
		}
	}
	key := table.Key{Table: table.Audit, Partition: alertPartition, Sort: e.Check + "/" + e.Path}
	return table.Put(key, alert{Damage: e.Damage > 0, Text: text.String()}, table.Always)
}

// DeliverAlerts tells the operator of the objects that were not intact, several to a message.
func DeliverAlerts(ctx context.Context, h *host.Host) error {
	for {
		var texts []string
		var ops []table.Op
		subject := SubjectUnchecked
		for row, err := range table.Rows[alert](ctx, h.Table, table.Query{Table: table.Audit, Partition: alertPartition, Limit: objectsInAlert}) {
			if err != nil {
				return err
			}
			if texts, ops = append(texts, row.Value.Text), append(ops, table.Delete(row.Key, table.Always)); row.Value.Damage {
				subject = SubjectDamage
			}
		}
		if len(ops) == 0 {
			return nil
		}
		if err := h.Alert(ctx, subject, strings.Join(texts, "\n")); err != nil {
			return fmt.Errorf("delivering an alert, which will be sent again: %w", err)
		}
		if err := h.Table.Write(ctx, ops...); err != nil {
			return err
		}
	}
}
