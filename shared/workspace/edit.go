package workspace

import (
	"bytes"
	"context"
	"errors"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// AnyETag is the If-Match of a caller who will edit whatever METS is there.
const AnyETag = "*"

// QuotedETag returns a METS file's ETag as callers see it, or nil if there is no file.
func QuotedETag(e *Entry) *string {
	if e == nil {
		return nil
	}
	return new(`"` + e.ETag + `"`)
}

// checkETag refuses an If-Match that does not name the METS as it now is.
func checkETag(ifMatch, etag string) error {
	for given := range strings.SplitSeq(ifMatch, ",") {
		if given = strings.Trim(strings.TrimPrefix(strings.TrimSpace(given), "W/"), `"`); given == etag || given == AnyETag {
			return nil
		}
	}
	if ifMatch == "" {
		return fault.New(fault.Conflict, "changing the METS needs an If-Match header with its ETag, which is %q", etag)
	}
	return fault.New(fault.Conflict, "the METS has changed: its ETag is now %q; look at it again, and send that as If-Match", etag)
}

// Write stores a file that Muniment made, such as a tool's report. A bag stays valid with it.
func (s *Survey) Write(ctx context.Context, path string, data []byte, options blob.PutOptions) error {
	options.SHA256 = ocfl.Digest(data)
	if err := s.Touch(ctx, options.SHA256, path); err != nil {
		return err
	}
	info, err := s.Host.Blobs.Put(ctx, s.URI(path), bytes.NewReader(data), options)
	if err == nil {
		s.index.put(&Entry{Path: path, Size: int64(len(data)), Modified: info.Modified.UTC(), ETag: info.ETag,
			SHA256: options.SHA256, Asked: true, UploadedType: options.ContentType})
	}
	return err
}

// edit loads managed METS, changes it, and stores it unless another writer got there first.
func (s *Survey) edit(ctx context.Context, ifMatch string, change func(*mets.Editor) error) error {
	if s.METS == nil {
		return fault.New(fault.Invalid, "the deposit has no METS file; one made with the RootLevel or BagIt template has")
	}
	body, info, err := s.Open(ctx, s.METS, blob.Range{})
	if err != nil {
		return changing(err)
	}
	defer body.Close()
	if err := checkETag(ifMatch, info.ETag); err != nil {
		return err
	}
	if err := mets.CheckSize(info.Size); err != nil {
		return s.unreadable(err)
	}
	editor, err := mets.Edit(body)
	if err != nil {
		return s.unreadable(err)
	}
	if err := change(editor); err != nil || !editor.Changed() {
		return err
	}
	data, err := editor.Bytes()
	if err != nil {
		return err
	}
	options := blob.PutOptions{IfMatch: info.ETag, ContentType: metsType}
	if s.METS.Kept != "" {
		options.IfMatch, options.IfAbsent = "", true
	}
	if err = s.Write(ctx, s.METS.Path, data, options); errors.Is(err, blob.ErrPrecondition) {
		return fault.New(fault.Conflict, "someone else changed the METS at the same moment; look at it again, and send its new ETag as If-Match")
	}
	return err
}

// locate returns the workspace path that a caller means, who in a bag may leave out "data/".
func (s *Survey) locate(path string, exists func(path string) bool) string {
	path = strings.TrimSuffix(path, "/")
	inPayload := names.Join(s.Root, path)
	if names.Within(s.Root, path) && (exists(path) || !exists(inPayload)) || exists(path) && !exists(inPayload) {
		return path
	}
	return inPayload
}

// SetAccess changes the access conditions and rights of something that managed METS lists.
func (s *Survey) SetAccess(ctx context.Context, change model.AccessChange, ifMatch string) (model.ItemsAffected, error) {
	if change.AccessRestrictions == nil && change.RightsStatement == nil {
		return model.ItemsAffected{}, fault.New(fault.Invalid, "there is nothing to do: give accessRestrictions, rightsStatement or both")
	}
	item := model.AffectedItem{Where: model.WhereMETS}
	err := s.edit(ctx, ifMatch, func(editor *mets.Editor) error {
		item.Path, _ = s.Payload(s.locate(change.Path, func(path string) bool { return s.lists(editor, path) }))
		_, item.IsDir = editor.Has(item.Path)
		if change.AccessRestrictions != nil {
			if err := editor.SetAccessConditions(item.Path, *change.AccessRestrictions); err != nil {
				return err
			}
		}
		if change.RightsStatement != nil {
			return editor.SetRights(item.Path, *change.RightsStatement)
		}
		return nil
	})
	if err != nil {
		return model.ItemsAffected{}, err
	}
	path := names.Join(s.Root, item.Path)
	if _, isFolder := s.folders()[path]; isFolder || item.Path == "" || s.File(path) != nil {
		item.Where = model.WhereBoth
	}
	return model.ItemsAffected{Items: []model.AffectedItem{item}, METSETag: QuotedETag(s.METS)}, s.Save(ctx)
}

// lists reports whether the METS that is being edited has a workspace path. The editor may be nil.
func (s *Survey) lists(editor *mets.Editor, path string) bool {
	inside, ok := s.Payload(path)
	if !ok || editor == nil {
		return false
	}
	listed, _ := editor.Has(inside)
	return listed
}

// MakeFolders makes folders that stay while they are empty.
func (s *Survey) MakeFolders(ctx context.Context, paths []string) error {
	var problems []fault.Item
	for _, path := range paths {
		if err := s.checkFolder(path); err != nil {
			problems = append(problems, fault.Item{Path: path, Message: err.Error()})
		}
	}
	if err := refuse(fault.Invalid, "no folder was made:", problems); err != nil {
		return err
	}
	if err := s.makeFolders(ctx, paths); err != nil {
		return err
	}
	return s.Save(ctx)
}

func (s *Survey) checkFolder(path string) error {
	if err := CheckPath(path); err != nil {
		return err
	}
	for at := path; at != ""; at = names.Parent(at) {
		if s.File(at) != nil {
			return errors.New(at + " is a file; delete it first")
		}
	}
	return nil
}

func (s *Survey) makeFolders(ctx context.Context, paths []string) error {
	err := s.each(ctx, paths, func(ctx context.Context, uri blob.URI) error { return s.Host.Blobs.MakeFolder(ctx, uri) })
	if errors.Is(err, blob.ErrNotRegular) {
		return fault.New(fault.Invalid, "%w; remove it from the workspace", err)
	}
	if err == nil {
		for _, path := range paths {
			s.index.put(&Entry{Path: path, Kind: blob.KindFolder})
		}
	}
	return err
}
