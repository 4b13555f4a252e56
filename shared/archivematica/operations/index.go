package operations

import (
	"cmp"
	"context"
	"io"
	"strings"

	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/pipelinemets"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
)

// IndexNeeds is what IndexTransfer needs.
var IndexNeeds = need.Of(holding.ReadNeeds, registry.WriteNeeds, registry.NotesNeeds(need.Write))

const transferMETS = "metadata/submissionDocumentation/METS.xml"

// IndexTransfer replaces the index of a transfer in the backlog with what its METS says.
func IndexTransfer(ctx context.Context, h *host.Host, p *registry.Package) (files int, err error) {
	o, err := holding.Open(ctx, h, p)
	if err != nil {
		return 0, err
	}
	var doc *pipelinemets.Document
	root := ""
	for _, root = range []string{"", bagit.PayloadFolder} {
		if doc, err = readMETS(ctx, h, o, names.Join(root, transferMETS)); !fault.Is(err, fault.NotFound) {
			break
		}
	}
	if fault.Is(err, fault.NotFound) {
		return 0, fault.New(fault.Invalid, "the transfer has no %s to index", transferMETS)
	} else if err != nil {
		return 0, err
	}
	var contents []registry.Content
	for _, file := range doc.Files {
		path := names.Join(root, cmp.Or(doc.Renamed[file.Href], file.Href))
		id, notID := registry.ParseUUID(file.ID[max(0, len(file.ID)-36):])
		if _, present := o.File(path); notID == nil && (present || o.Single) {
			contents = append(contents, registry.Content{
				Path: names.Join(archive.Stem(o.Name), path), FileUUID: id, SIPUUID: doc.ObjectID, Accession: doc.Accession, Origin: doc.Dashboard,
			})
		}
	}
	return len(contents), registry.ChangeContents(ctx, h, p.UUID, func([]registry.Content) []registry.Content { return contents })
}

// readFile passes one file of a package to read, as a stream.
func readFile(ctx context.Context, h *host.Host, o *holding.Holding, path string, read func(io.Reader) error) error {
	return o.Extract(ctx, h, []string{path}, func(payload holding.Payload) error {
		reader, writer := io.Pipe()
		done := make(chan error)
		go func() {
			err := read(reader)
			if err == nil {
				_, err = io.Copy(io.Discard, reader)
			}
			reader.CloseWithError(err)
			done <- err
		}()
		writer.CloseWithError(payload.Write(writer))
		return <-done
	})
}

func readMETS(ctx context.Context, h *host.Host, o *holding.Holding, path string) (doc *pipelinemets.Document, err error) {
	err = readFile(ctx, h, o, path, func(r io.Reader) (err error) {
		doc, err = pipelinemets.Read(r)
		return err
	})
	return doc, err
}

// StoredFetches returns the files that SWORD deposits fetched and that an AIP's manifest lists.
func StoredFetches(ctx context.Context, h *host.Host, p *registry.Package) (found []registry.Fetched, err error) {
	fetched, err := registry.AllFetched(ctx, h)
	if err != nil || len(fetched) == 0 {
		return nil, err
	}
	o, err := holding.Open(ctx, h, p)
	if err != nil {
		return nil, err
	}
	byDigest := map[string][]registry.Fetched{}
	for _, f := range fetched {
		byDigest[f.SHA256], byDigest[f.SHA512] = append(byDigest[f.SHA256], f), append(byDigest[f.SHA512], f)
	}
	for _, manifest := range []string{"manifest-sha512.txt", "manifest-sha256.txt"} {
		err = readFile(ctx, h, o, manifest, func(r io.Reader) error {
			data, err := io.ReadAll(io.LimitReader(r, bagit.MaxManifestSize))
			for word := range strings.FieldsSeq(strings.ToLower(strings.TrimPrefix(string(data), "\ufeff"))) {
				found = append(found, byDigest[word]...)
				delete(byDigest, word)
			}
			return err
		})
		if !fault.Is(err, fault.NotFound) {
			return found, err
		}
	}
	return nil, fault.New(fault.Unprocessable, "the package has no SHA-512 or SHA-256 manifest to find deposited files in")
}
