package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/mediatype"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/tooloutput"
)

const metsType = "application/xml"

// sources is what a workspace's own files say of the rest.
type sources struct {
	*Survey
	reports tooloutput.Result
	// bag is nil without tag files.
	bag     *bagit.Bag
	touched touches
	// doc is nil until the METS has been read, and listed has its files by workspace path.
	doc    *mets.Document
	listed map[string]*mets.File
}

// readSources reads the tool outputs and the bag's tag files. If the bag cannot be read, it returns the rest as well.
func (s *Survey) readSources(ctx context.Context) (k *sources, err error) {
	k = &sources{Survey: s}
	open := func(path string) (io.ReadCloser, error) {
		body, _, err := s.Open(ctx, s.File(path), blob.Range{})
		return body, err
	}
	var files []tooloutput.File
	var bagged []bagit.File
	for e := range s.Files() {
		files = append(files, tooloutput.File{Path: e.Path, Size: e.Size, Modified: e.Modified, SHA256: e.SHA256})
		if s.Tagged {
			bagged = append(bagged, bagit.File{Path: e.Path, Size: e.Size})
		}
	}
	if k.reports, err = tooloutput.Read(files, open); err != nil || !s.Tagged {
		return k, err
	}
	if k.touched, _, err = s.loadTouches(ctx); err != nil {
		return k, err
	}
	k.bag, err = bagit.Read(bagged, open)
	return k, changing(err)
}

// changing explains a file that was listed and has gone.
func changing(err error) error {
	if errors.Is(err, blob.ErrNotFound) {
		return fault.New(fault.Conflict, "the workspace changed while it was being read; try again: %w", err)
	}
	return err
}

// readMETS reads the METS, if there is one, and measures it on the way. Base is the group's tree, or nil.
func (k *sources) readMETS(ctx context.Context, base *ocfl.Tree) error {
	e := k.METS
	if e == nil {
		return nil
	}
	body, info, err := k.Open(ctx, e, blob.Range{})
	if err != nil {
		return changing(err)
	}
	defer body.Close()
	if err := mets.CheckSize(info.Size); err != nil {
		return k.unreadable(err)
	}
	parsed, err := k.parseMETS(ctx, body, info, func(path string) bool {
		_, preserved := base.File(path)
		return preserved || k.File(names.Join(k.Root, path)) != nil
	})
	if err != nil {
		return k.unreadable(err)
	}
	doc, sum := parsed.doc, parsed.digest
	if info.ETag != e.ETag || sum != e.SHA256 {
		read := Entry{Path: e.Path, Size: info.Size, Modified: info.Modified.UTC(), ETag: info.ETag, SHA256: sum,
			Declared: e.Declared, DeclaredType: e.DeclaredType, Kept: e.Kept}
		read.learn(e)
		k.index.put(&read)
	}
	k.doc, k.listed = doc, make(map[string]*mets.File, len(doc.Files))
	for i := range doc.Files {
		// A METS file cannot know its own digest.
		if path := names.Join(k.Root, doc.Files[i].Path); path != e.Path {
			k.listed[path] = &doc.Files[i]
		}
	}
	return nil
}

// unreadable names the METS file in a fault that came from reading it.
func (s *Survey) unreadable(err error) error {
	if kind := fault.KindOf(err); kind != "" {
		return fault.New(kind, "%s: %w", s.METS.Path, err)
	}
	return err
}

func (k *sources) managed() bool { return k.doc != nil && k.doc.Managed }

// formats returns what format reports say of a file, where that counts. Beside third-party METS
// they are only preserved. They cannot be right about the METS or the reports, which change after them.
func (k *sources) formats(e *Entry) []tooloutput.Format {
	if k.doc != nil && !k.doc.Managed || e == k.METS || tooloutput.IsReport(e.Path) {
		return nil
	}
	return k.reports.Files[e.Path].Formats
}

// claim is one source's digest for a file.
type claim struct{ source, digest string }

// claims returns the digests that are given for a file. A bag's are left to its verdict.
func (k *sources) claims(e *Entry) (claims []claim) {
	if listed := k.listed[e.Path]; listed != nil && (listed.Digest != "" || listed.BadDigest != "") {
		claims = append(claims, claim{"the METS", cmp.Or(listed.Digest, listed.BadDigest)})
	}
	if e.Declared != "" {
		claims = append(claims, claim{"the deposit's manifest", e.Declared})
	}
	for _, format := range k.formats(e) {
		if format.Digest != "" {
			claims = append(claims, claim{format.Report, format.Digest})
		}
	}
	return claims
}

// agree returns the digest that a file's own and all the claims come to, or "" if there is none.
func agree(e *Entry, claims []claim) (string, error) {
	first := claim{"the file itself", e.SHA256}
	for _, c := range claims {
		switch {
		case !imports.IsDigest(c.digest):
			return first.digest, fmt.Errorf("%s gives %.100q as its SHA-256, which cannot be one", c.source, c.digest)
		case first.digest == "":
			first = c
		case c.digest != first.digest:
			return first.digest, fmt.Errorf("%s has SHA-256 %s, but %s has %s; put right whichever is out of date", c.source, c.digest, first.source, first.digest)
		}
	}
	return first.digest, nil
}

// digest is agree for all that the workspace says of a file, its size included.
func (k *sources) digest(e *Entry) (string, error) {
	digest, err := agree(e, k.claims(e))
	if listed := k.listed[e.Path]; err == nil && listed != nil && listed.Size != mets.UnknownSize && listed.Size != e.Size {
		err = fmt.Errorf("the METS gives it %d bytes, but it has %d; put right whichever is out of date", listed.Size, e.Size)
	}
	return digest, err
}

// claimedType returns the content type that the workspace gives for a file, or "".
func (k *sources) claimedType(e *Entry) string {
	if e == k.METS {
		return metsType
	}
	listed := k.listed[e.Path]
	if listed != nil && imports.IsContentType(listed.ContentType) && (k.managed() || !mediatype.IsUnknown(listed.ContentType)) {
		return listed.ContentType
	}
	if e.DeclaredType != "" {
		return e.DeclaredType
	}
	for _, format := range k.formats(e) {
		if !mediatype.IsUnknown(format.ContentType) {
			return mediatype.Bare(format.ContentType)
		}
	}
	return ""
}

// contentType returns the best content type that is known for a file.
func (k *sources) contentType(e *Entry) string {
	if claimed := k.claimedType(e); imports.IsContentType(claimed) {
		return claimed
	}
	if uploaded := mediatype.Bare(e.UploadedType); !mediatype.IsUnknown(uploaded) && imports.IsContentType(uploaded) {
		return uploaded
	}
	return cmp.Or(e.Sniffed, mediatype.ByName(e.Path))
}

// name returns the display name that the METS or the uploader gives a file, or "".
func (k *sources) name(e *Entry) string {
	if listed := k.listed[e.Path]; listed != nil {
		return listed.Name
	}
	if names.CheckLabel(e.UploadedName) != nil {
		return ""
	}
	return e.UploadedName
}

// scanInDoubt reports whether a file was written after the log that calls it clean, and has not been compared with it.
func (k *sources) scanInDoubt(e *Entry) bool {
	scan := k.reports.Files[e.Path].Virus
	if scan == nil || scan.Verdict != tooloutput.Clean || scan.Digest == "" || e.SHA256 != "" {
		return false
	}
	log := k.File(scan.Report)
	return log == nil || !e.Modified.Before(log.Modified)
}

// scan returns the virus scan that bears on a file's present bytes, or nil. The digest may be "".
func (k *sources) scan(e *Entry, digest string) *tooloutput.VirusScan {
	logged := k.reports.Files[e.Path].Virus
	if logged == nil {
		return nil
	}
	scan := *logged
	if k.scanInDoubt(e) {
		scan.Verdict, scan.Reason = tooloutput.NotScanned, "the file was written after the scan's log, and has not yet been compared with it"
	} else if digest != "" {
		scan = scan.For(digest)
	}
	return &scan
}

// infection returns what the virus log or the METS found in a file, and whether either found anything.
func (k *sources) infection(e *Entry) (fault.Item, bool) {
	item := func(finding string) fault.Item {
		return fault.Item{Path: e.Path, Message: "infected with " + cmp.Or(finding, "something that the scan does not name")}
	}
	if scan := k.scan(e, e.SHA256); scan != nil && scan.Verdict == tooloutput.Infected {
		return item(scan.Found), true
	}
	if listed := k.listed[e.Path]; listed != nil && listed.Virus != nil && listed.Virus.Infected {
		return item(listed.Virus.Finding), true
	}
	return fault.Item{}, false
}

func normalDigest(text string) string { return strings.ToLower(strings.TrimSpace(text)) }

// checkClaims refuses a digest or a content type from a caller that cannot be one. Either may be "".
func checkClaims(digest, contentType string) error {
	switch {
	case digest != "" && !imports.IsDigest(digest):
		return fmt.Errorf("its digest %.200q is not a SHA-256: that is 64 hexadecimal digits", digest)
	case contentType != "" && !imports.IsContentType(contentType):
		return fmt.Errorf("its content type %.200q is not of the form image/tiff", contentType)
	}
	return nil
}
