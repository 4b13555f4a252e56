package workspace

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mediatype"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/tooloutput"
)

// Subject is a file for the tools to examine.
type Subject struct {
	Entry
	// Infected is what the deposit's present virus log found in it, if anything.
	Infected string `json:"infected,omitempty"`
}

// Subjects returns the payload apart from the METS and the reports, which change after the tools
// have run, and names what cannot be examined.
func (s *Survey) Subjects(ctx context.Context) (subjects []Subject, refused []fault.Item, err error) {
	k, err := s.readSources(ctx)
	if err != nil {
		return nil, nil, err
	}
	for _, e := range s.index.Entries {
		problem := CheckPath(e.Path)
		if e.Kind == blob.KindSpecial {
			problem = errors.New("it is a symbolic link, a special file or a key that no path can express")
		} else if !e.Origin.IsZero() {
			problem = errors.New("it is at its origin, not in the workspace")
		}
		switch {
		case e.Kind == blob.KindFolder || !s.needsEntry(e) || tooloutput.IsReport(e.Path):
		case problem != nil:
			refused = append(refused, fault.Item{Path: strings.ToValidUTF8(e.Path, "\uFFFD"), Message: "not examined: " + problem.Error()})
		default:
			subject := Subject{Entry: Entry{Path: e.Path, Size: e.Size, Modified: e.Modified, ETag: e.ETag, Kept: e.Kept}}
			if scan := k.reports.Files[e.Path].Virus; scan != nil && scan.Verdict == tooloutput.Infected {
				subject.Infected = scan.Found
			}
			subjects = append(subjects, subject)
		}
	}
	return subjects, refused, nil
}

// KeptAs returns where a pipeline job keeps a report of someone else's that it replaces.
func KeptAs(report, job string) string {
	extension := filepath.Ext(report)
	return strings.TrimSuffix(report, extension) + ".before-" + job + extension
}

// WriteReport stores a pipeline job's report. What is there is first copied to KeptAs, unless a
// pipeline job on this deposit wrote it. Repeating it is safe.
func (s *Survey) WriteReport(ctx context.Context, report, job string, data []byte) error {
	if _, isFolder := s.folders()[report]; isFolder {
		return fault.New(fault.Conflict, "the report %s cannot be written, because a folder has its name; rename that", report)
	}
	if err := s.checkFolder(names.Parent(report)); err != nil {
		return fault.New(fault.Conflict, "the report %s cannot be written: %w", report, err)
	}
	ours, _, err := blob.Load[[]string](ctx, s.Host.Blobs, s.state("reports.json"))
	if err != nil && !errors.Is(err, blob.ErrNotFound) {
		return err
	}
	// The condition spares a report that is uploaded at this very moment.
	options := blob.PutOptions{IfAbsent: true, ContentType: mediatype.ByName(report)}
	if e := s.File(report); e != nil && e.Kept == "" {
		options.IfAbsent, options.IfMatch = false, e.ETag
		sum, _, err := blob.Hash(ctx, s.Host.Blobs, s.URI(report), blob.Pause{})
		if err == nil && !slices.Contains(ours, sum.SHA256) {
			err = s.keep(ctx, report, KeptAs(report, job), sum)
		}
		if err != nil {
			return err
		}
	}
	if _, err := blob.Save(ctx, s.Host.Blobs, s.state("reports.json"), append(ours, ocfl.Digest(data)), blob.PutOptions{}); err != nil {
		return err
	}
	return s.Write(ctx, report, data, options)
}

func (s *Survey) keep(ctx context.Context, from, to string, sum blob.Sum) error {
	if err := s.Touch(ctx, sum.SHA256, to); err != nil {
		return err
	}
	if _, err := s.Host.Blobs.Copy(ctx, s.URI(to), s.URI(from), sum, blob.CopyOptions{}); err != nil {
		return err
	}
	info, err := s.Host.Blobs.Stat(ctx, s.URI(to))
	if err == nil {
		s.index.put(entryOf(s.URI(""), info))
	}
	return err
}

// Describe puts files in managed METS with what the tools found, and does nothing to any other METS.
// Unlike Add it never changes a name, a known content type or a digest: a file that is no longer what
// the METS says is named and left alone. Only the files at the paths in rewritten are expected to differ.
// While digests are being computed it returns a fault.Pending.
func (s *Survey) Describe(ctx context.Context, paths, rewritten []string) (left []fault.Item, err error) {
	k, err := s.readSources(ctx)
	if err == nil {
		err = k.readMETS(ctx, nil)
	}
	if err != nil || !k.managed() {
		return nil, err
	}
	for _, path := range rewritten {
		delete(k.listed, path)
	}
	var items []model.METSItem
	for _, path := range paths {
		e := s.File(path)
		digest, err := k.digest(e)
		if err != nil {
			left = append(left, fault.Item{Path: path, Message: "its METS entry was not updated: " + err.Error()})
			continue
		}
		item := model.METSItem{Path: path, Digest: digest}
		if listed := k.listed[path]; listed != nil {
			if item.Name = listed.Name; !mediatype.IsUnknown(listed.ContentType) {
				item.ContentType = k.claimedType(e)
			}
		}
		items = append(items, item)
	}
	if len(items) > 0 {
		_, err = s.Add(ctx, items, s.METS.ETag)
	}
	return left, err
}

// Describable reports whether a file is one that managed METS must list, and can.
func (s *Survey) Describable(e *Entry) bool { return s.needsEntry(e) && CheckPath(e.Path) == nil }
