package fixity

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/model"
)

const software = "Muniment"

type premisDocument struct {
	XMLName xml.Name `xml:"http://www.loc.gov/premis/v3 premis"`
	XSI     string   `xml:"xmlns:xsi,attr"`
	Version string   `xml:"version,attr"`
	Object  struct {
		Type   string `xml:"xsi:type,attr"`
		IDType string `xml:"objectIdentifier>objectIdentifierType"`
		ID     string `xml:"objectIdentifier>objectIdentifierValue"`
	} `xml:"object"`
	Events []premisEvent `xml:"event"`
}

type premisEvent struct {
	IDType     string        `xml:"eventIdentifier>eventIdentifierType"`
	ID         string        `xml:"eventIdentifier>eventIdentifierValue"`
	Type       string        `xml:"eventType"`
	Time       string        `xml:"eventDateTime"`
	Detail     string        `xml:"eventDetailInformation>eventDetail"`
	Outcome    premisOutcome `xml:"eventOutcomeInformation"`
	Agents     []premisAgent `xml:"linkingAgentIdentifier"`
	ObjectType string        `xml:"linkingObjectIdentifier>linkingObjectIdentifierType"`
	Object     string        `xml:"linkingObjectIdentifier>linkingObjectIdentifierValue"`
}

type premisOutcome struct {
	Outcome string       `xml:"eventOutcome"`
	Notes   []premisNote `xml:"eventOutcomeDetail"`
}

type premisNote struct {
	Text string `xml:"eventOutcomeDetailNote"`
}

type premisAgent struct {
	Type  string `xml:"linkingAgentIdentifierType"`
	Value string `xml:"linkingAgentIdentifierValue"`
	Role  string `xml:"linkingAgentRole"`
}

// WritePREMIS writes a page of history as PREMIS 3: a fixity check for each event, and a recovery
// for each that was asked to repair damage. Events are what the history was rendered from.
func WritePREMIS(w io.Writer, history *model.FixityHistory, events []Event) error {
	doc := premisDocument{XSI: "http://www.w3.org/2001/XMLSchema-instance", Version: "3.0"}
	doc.Object.Type, doc.Object.IDType, doc.Object.ID = "intellectualEntity", "URI", history.Resource
	for i := range events {
		e, shown := &events[i], &history.Events[i]
		var where []string
		for _, c := range shown.Copies {
			if c.Version != nil {
				where = append(where, c.Location+" up to "+*c.Version)
			}
		}
		check := premisEventOf(shown, "fixity check", fmt.Sprintf("Read %d files, of %d bytes, and validated the OCFL structure: %s", e.Files, e.Bytes, strings.Join(where, "; ")))
		switch check.Outcome.Outcome = "pass"; {
		case e.Damage > 0:
			check.Outcome.Outcome = "fail"
		case e.Findings > 0:
			check.Outcome.Outcome = "warning"
		}
		recovery := premisEventOf(shown, "recovery", fmt.Sprintf("Repaired %d of %d findings", e.Repaired, e.Damage))
		if recovery.Outcome.Outcome = "success"; e.Repaired < e.Damage {
			recovery.Outcome.Outcome = "fail"
		}
		for _, f := range shown.Findings {
			// Quoting keeps the characters of a name that XML cannot hold.
			check.Outcome.Notes = append(check.Outcome.Notes, premisNote{fmt.Sprintf("%s %q in %s: %s", f.Kind, f.File, f.Location, f.Detail)})
			if f.Repair != "" {
				recovery.Outcome.Notes = append(recovery.Outcome.Notes, premisNote{fmt.Sprintf("%q in %s: %s", f.File, f.Location, f.Repair)})
			}
		}
		if more := e.Findings - len(shown.Findings); more > 0 {
			check.Outcome.Notes = append(check.Outcome.Notes, premisNote{fmt.Sprintf("%d findings are not listed", more)})
		}
		if e.Repair && e.Damage > 0 {
			doc.Events = append(doc.Events, recovery)
		}
		doc.Events = append(doc.Events, check)
	}
	if _, err := io.WriteString(w, xml.Header); err != nil {
		return err
	}
	encoder := xml.NewEncoder(w)
	encoder.Indent("", "  ")
	return encoder.Encode(doc)
}

func premisEventOf(e *model.FixityEvent, kind, detail string) premisEvent {
	event := premisEvent{
		IDType: "local", ID: e.Check[strings.LastIndexByte(e.Check, '/')+1:] + ":" + strings.ReplaceAll(kind, " ", "-") + ":" + e.Resource,
		Type: kind, Time: e.Time.Format(time.RFC3339Nano), Detail: detail,
		Agents: []premisAgent{{"local", software, "executing program"}}, ObjectType: "URI", Object: e.Resource,
	}
	if e.Agent != nil {
		event.Agents = append(event.Agents, premisAgent{"URI", *e.Agent, "implementer"})
	}
	return event
}
