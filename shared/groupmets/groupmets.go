// Package groupmets finds the METS file of a preserved Archival Group.
package groupmets

import (
	"context"
	"io"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/content"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// maxCandidates bounds the files that are opened, in a group whose root is full of other XML.
const maxCandidates = 100

// Find returns the METS in the group's root, else in its data folder, or a fault.NotFound.
// It needs catalogue.ReadNeeds.
func Find(ctx context.Context, blobs blob.Store, group *catalogue.Group, tree *ocfl.Tree) (*ocfl.File, error) {
	for _, dir := range []string{"", "data"} {
		var fileNames []string
		_, files := tree.Below(dir)
		for i := range files {
			if parent, name := names.Split(files[i].Path); parent == dir {
				fileNames = append(fileNames, name)
			}
		}
		candidates := mets.Candidates(fileNames)
		for _, name := range candidates[:min(len(candidates), maxCandidates)] {
			file, _ := tree.File(names.Join(dir, name))
			if is, err := isMETS(ctx, blobs, group.Origin(file), file); err != nil || is {
				return file, err
			}
		}
	}
	return nil, fault.New(fault.NotFound, "v%d of %q has no METS file", tree.Version, tree.Path)
}

// isMETS checks the digest of a file that is named like METS but seems not to be, so that damage does not pass for absence.
func isMETS(ctx context.Context, blobs blob.Store, origin blob.URI, file *ocfl.File) (is bool, err error) {
	body, err := blob.OpenVerified(ctx, blobs, origin, file.Sum)
	if err == nil {
		defer body.Close()
		var head []byte
		if head, err = io.ReadAll(io.LimitReader(body, mets.HeadSize)); err == nil {
			if is = mets.Recognise(head); !is && strings.Contains(strings.ToLower(file.Path), "mets") {
				_, err = io.Copy(io.Discard, body)
			}
		}
	}
	if message, damaged := content.Damage(err); damaged {
		return false, fault.New(fault.Damaged, "%s: %s", file.Path, message)
	}
	return is, err
}
