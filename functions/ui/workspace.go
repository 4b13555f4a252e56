package ui

import (
	"cmp"

	"github.com/muniment-archive/muniment/functions/ui/tree"
	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// working is a file or folder of a deposit, as its workspace and its METS have it between them.
type working struct {
	// Item is the workspace's account of it, or else the METS's.
	model.WorkingItem
	Where string
	// File is nil for a folder.
	File                *model.WorkingFile
	Format, Pronom      string
	Scan                *model.Metadata
	Mismatches, Refused []string
	State               web.Badge
}

type workingNode = tree.Node[*working]

// workspace is a deposit's files beside its METS.
type workspace struct {
	Root     *workingNode
	METS     *model.METSSummary
	Warnings []model.FileProblem
	// Payload is the folder that becomes the group's root.
	Payload string
}

// Managed reports whether Muniment may change the METS.
func (w *workspace) Managed() bool { return w.METS != nil && w.METS.Managed }

// Holds reports whether a path is one that the METS could list.
func (w *workspace) Holds(path string) bool { return names.Within(w.Payload, path) }

// Fixed reports whether a path is the METS itself, which can be neither listed nor deleted.
func (w *workspace) Fixed(path string) bool { return w.METS != nil && path == w.METS.LocalPath }

func (w *workspace) etag() string { return model.Value(w.METS).ETag }

// workspace lists the deposit afresh, so that a page never shows less than was just uploaded.
func (r *request) workspace() (*workspace, error) {
	combined, err := r.api.Combined(r.ctx, r.ids[0], true)
	if err != nil {
		return nil, err
	}
	w := &workspace{METS: combined.METS, Warnings: combined.Warnings}
	if combined.IsBag {
		w.Payload = "data"
	}
	w.Root = w.folder(combined)
	return w, nil
}

func (w *workspace) folder(c *model.CombinedDirectory) *workingNode {
	children := make([]*workingNode, 0, len(c.Directories)+len(c.Files))
	for i := range c.Directories {
		children = append(children, w.folder(&c.Directories[i]))
	}
	for i := range c.Files {
		children = append(children, w.file(&c.Files[i]))
	}
	item := &working{Where: c.Whereabouts, WorkingItem: model.Value(cmp.Or(c.DirectoryInDeposit, c.DirectoryInMETS)).WorkingItem}
	if w.Managed() && c.Whereabouts == model.WhereDeposit && c.LocalPath != w.Payload {
		item.State = notListed
	}
	return tree.Folder(c.LocalPath, item, children)
}

var notListed = web.Badge{Text: "Not in METS", Tone: "warn"}

func (w *workspace) file(c *model.CombinedFile) *workingNode {
	file := cmp.Or(c.FileInDeposit, c.FileInMETS)
	item := &working{WorkingItem: file.WorkingItem, Where: c.Whereabouts, File: file, Mismatches: c.Mismatches, Format: web.Format(file.ContentType)}
	for i, m := range file.Metadata {
		switch {
		case m.Type == model.TypeFileFormatMetadata && m.FormatName != "" && item.Pronom == "":
			item.Format, item.Pronom = m.FormatName, m.PronomKey
		case m.Type == model.TypeVirusScanMetadata && !item.Infected():
			item.Scan = &file.Metadata[i]
		}
	}
	switch {
	case len(c.Mismatches) > 0:
		item.State = web.Badge{Text: "Mismatch", Tone: "bad"}
	case c.Whereabouts == model.WhereBoth:
		item.State = web.Badge{Text: "In METS", Tone: "good"}
	case c.Whereabouts == model.WhereMETS:
		item.State = web.Badge{Text: "METS only"}
	case c.Whereabouts == model.WhereDeposit && w.Managed():
		item.State = notListed
	case c.Whereabouts == model.WhereDeposit && w.METS != nil:
		item.State = web.Badge{Text: notListed.Text}
	}
	return tree.File(c.LocalPath, model.Value(file.Size), item)
}

// Infected reports whether a scan found something in the file.
func (i *working) Infected() bool { return i.Scan != nil && model.Value(i.Scan.HasVirus) }

func unlisted(n *workingNode) bool { return n.Item.State == notListed }
func infected(n *workingNode) bool { return n.Item.Infected() }

func troubled(n *workingNode) bool {
	return unlisted(n) || infected(n) || len(n.Item.Mismatches)+len(n.Item.Refused) > 0
}

// pin puts a job's errors beside the files that they concern.
func (w *workspace) pin(group string, errors []model.Error) {
	messages := map[string][]string{}
	for _, e := range fileErrors(group, errors) {
		if e.Path != "" {
			path := names.Join(w.Payload, e.Path)
			messages[path] = append(messages[path], e.Message)
		}
	}
	for _, n := range w.Root.Select(func(n *workingNode) bool { return messages[n.Path] != nil }) {
		n.Item.Refused = messages[n.Path]
	}
}
