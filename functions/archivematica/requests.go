package archivematica

import (
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

func requestDeletion(c *call) error { return c.ask(registry.DeleteJob, "Delete", "deletion") }

func requestRecovery(c *call) error { return c.ask(registry.RecoverJob, "Recover", "recovery") }

func (c *call) ask(kind registry.Kind, verb, noun string) error {
	p, err := c.pkg()
	if err != nil {
		return err
	}
	b := c.body(route.MaxBody)
	b.require("event_reason", "pipeline", "user_id", "user_email")
	asked := registry.Request{
		Kind: kind, Package: p.UUID, Requester: c.user.Name, Pipeline: b.ref("pipeline", "pipeline"),
		Reason: strings.TrimSpace(b.text("event_reason")), UserID: strconv.FormatInt(b.number("user_id"), 10), UserEmail: b.text("user_email"),
	}
	if asked.Reason == "" {
		b.fail(fault.New(fault.Invalid, "the event_reason must say why"))
	}
	if b.err != nil {
		return b.err
	}
	if !p.IsAIP() && (kind != registry.DeleteJob || p.Type != registry.Transfer) {
		return c.JSON(http.StatusMethodNotAllowed, object{"message": fmt.Sprintf("A %s request cannot be made for a package of the type %s.", noun, p.Type)})
	}
	request, created, err := operations.Ask(c.ctx, c.Host, asked)
	if err != nil {
		return err
	}
	if created {
		return c.JSON(http.StatusAccepted, object{"message": verb + " request created successfully.", "id": request.ID})
	}
	// Archivematica reads one of these names, and ssclient-go the other.
	message := fmt.Sprintf("A %s request already exists for this AIP.", noun)
	return c.OK(object{"message": message, "error_message": message})
}

func refuseReview(c *call, status int, message string) error {
	return c.JSON(status, object{"error_message": message})
}

func reviewDeletion(c *call) error {
	if !c.user.Reviewer {
		return fault.New(fault.Forbidden, "%s is not a reviewer", c.user.Name)
	}
	p, err := c.pkg()
	if err != nil {
		return err
	}
	b := c.body(route.MaxBody)
	b.require("event_id", "decision", "reason")
	id, decision := int(min(b.number("event_id"), math.MaxInt32)), model.ArchivematicaDecision{Decision: b.text("decision"), Reason: b.text("reason")}
	if b.err != nil {
		return b.err
	}
	request, err := registry.LoadRequest(c.ctx, c.Host, id)
	if err != nil {
		return err
	}
	if request.Package != p.UUID || request.Kind != registry.DeleteJob {
		return fault.New(fault.NotFound, "the package %s has no deletion request %d", p.UUID, id)
	}
	j, err := operations.Decide(c.ctx, c.Host, c.user.Name, id, decision)
	if err != nil {
		return err
	}
	if j.ID == 0 {
		return c.OK(object{"message": "Request rejected, package still stored."})
	}
	if j, err = c.wait(j); j != nil && j.Ended() && j.Error != "" {
		return c.OK(object{"error_message": "Package was not deleted, and the request is still pending: " + j.Error})
	} else if err != nil {
		return err
	}
	return c.OK(object{"message": "Request approved: Package deleted successfully."})
}
