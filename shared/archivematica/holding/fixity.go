package holding

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
)

// Verdict is the result of a fixity check.
type Verdict struct {
	// Success is nil for a package that is intact, but is not a bag.
	Success  *bool           `json:"success"`
	Message  string          `json:"message,omitempty"`
	Findings []bagit.Finding `json:"findings,omitempty"`
}

// Failed reports whether the check found a fault.
func (v Verdict) Failed() bool { return v.Success != nil && !*v.Success }

// Summary is the message with the first few findings that it does not already give.
func (v Verdict) Summary() string {
	summary := v.Message
	for _, finding := range v.Findings[:min(len(v.Findings), 5)] {
		if !strings.Contains(v.Message, inMessage(finding)) {
			summary += "; " + finding.Path + " " + finding.Message
		}
	}
	return summary
}

// inMessage is a finding as it is added to a verdict's message.
func inMessage(f bagit.Finding) string { return "; " + f.Path + ": " + f.Message }

// VerdictURI returns where the result of a package's last check is kept.
func VerdictURI(h *host.Host, id string) blob.URI { return registry.Notes(h, id).Join("fixity.json") }

func failure(message string, findings ...bagit.Finding) Verdict {
	return Verdict{Success: new(false), Message: message, Findings: findings}
}

// Check reads a stored package whole. It must be as it was stored, and an AIP or AIC must be a valid bag.
func Check(ctx context.Context, h *host.Host, p *registry.Package) (Verdict, error) {
	stored, err := Open(ctx, h, p)
	live := stored
	if err == nil && p.Group == "" {
		var root blob.URI
		if root, err = Root(ctx, h, p.Place); err != nil {
			return Verdict{}, err
		}
		live, err = List(ctx, h, root)
	}
	if err != nil {
		return judged(err)
	}
	return live.check(ctx, h, stored, p.IsAIP())
}

// CheckBag reads a file or folder whole. It must be a valid bag.
func (o *Holding) CheckBag(ctx context.Context, h *host.Host) (Verdict, error) {
	return o.check(ctx, h, nil, true)
}

// judged turns an error that is the package's fault into a verdict.
func judged(err error) (Verdict, error) {
	switch fault.KindOf(err) {
	case fault.Damaged, fault.Invalid, fault.NotFound, fault.Gone, fault.TooLarge:
		return failure(err.Error()), nil
	}
	if errors.Is(err, blob.ErrNotFound) || errors.Is(err, blob.ErrNotRegular) {
		return failure(err.Error()), nil
	}
	return Verdict{}, err
}

const wrongChecksum = "Incorrect package checksum"

func (o *Holding) check(ctx context.Context, h *host.Host, stored *Holding, isBag bool) (Verdict, error) {
	files, digests, err := o.digests(ctx, h)
	if err != nil {
		return judged(err)
	}
	changes := differences(stored, digests)
	if slices.ContainsFunc(changes, func(f bagit.Finding) bool {
		return f.Path == "" || f.Kind == bagit.Changed && strings.HasPrefix(f.Path, "tagmanifest-")
	}) {
		return failure(wrongChecksum), nil
	}
	if !isBag {
		if len(changes) > 0 {
			return failure("The package is not as it was stored", changes...), nil
		}
		return Verdict{Message: "Unable to scan; package is not a bag (AIP or AIC). Its files are as they were stored."}, nil
	}
	report, err := o.verifyBag(ctx, h, files, digests)
	if err != nil {
		return judged(err)
	}
	reported := map[string]bool{}
	for _, finding := range report.Findings {
		reported[finding.Path] = finding.Kind != bagit.Malformed || reported[finding.Path]
	}
	findings := append(report.Findings, slices.DeleteFunc(changes, func(f bagit.Finding) bool { return reported[f.Path] })...)
	if len(findings) == 0 {
		return Verdict{Success: new(true)}, nil
	}
	message := "Bag validation failed"
	for _, finding := range findings[:min(len(findings), 20)] {
		if finding.Kind == bagit.Malformed || finding.Kind == bagit.Unchecked {
			message += inMessage(finding)
		}
	}
	return failure(message, findings...), nil
}

func (o *Holding) verifyBag(ctx context.Context, h *host.Host, files []bagit.File, digests map[string]bagit.Digests) (bagit.Report, error) {
	if o.Single {
		report, isBag, err := bagit.CheckWalk(ctx, func(visit func(string, io.Reader) error) error {
			return o.Walk(ctx, h, func(m archive.Member, content io.Reader) error {
				if m.Folder {
					return nil
				}
				return visit(m.Path, content)
			})
		})
		if err == nil && !isBag {
			err = fault.New(fault.Invalid, "%s does not hold a bag", o.Name)
		}
		return report, err
	}
	bag, err := bagit.Read(files, func(path string) (io.ReadCloser, error) {
		file, _ := o.File(path)
		body, _, err := h.Blobs.Open(ctx, file.URI, blob.Range{})
		return body, err
	})
	if err != nil {
		return bagit.Report{}, err
	}
	return bag.Verify(digests, nil), nil
}

// digests reads each file once, for SHA-256 and the algorithms of the manifests that may list
// it. A file that has gone is left out.
func (o *Holding) digests(ctx context.Context, h *host.Host) ([]bagit.File, map[string]bagit.Digests, error) {
	payload, tags := []bagit.Algorithm{bagit.SHA256}, []bagit.Algorithm{bagit.SHA256}
	places := []blob.URI{h.Root}
	for i, file := range o.Files {
		if _, name, ok := strings.Cut(file.Path, "manifest-"); ok && bagit.MarksBag(file.Path) {
			algorithm := bagit.Algorithm(strings.ToLower(strings.ReplaceAll(strings.TrimSuffix(name, ".txt"), "-", "")))
			if tags = append(tags, algorithm); !strings.HasPrefix(file.Path, "tag") {
				payload = append(payload, algorithm)
			}
		}
		if i == 0 {
			places = append(places, file.URI)
		}
	}
	sums, sizes := make([]bagit.Digests, len(o.Files)), make([]int64, len(o.Files))
	_, _, err := batch.Work{
		To: len(o.Files), Workers: batch.Workers(places...), Size: func(int) int64 { return 0 },
		Do: func(ctx context.Context, i int, _ blob.Pause) (string, error) {
			wanted := payload
			if bagit.IsTagFile(o.Files[i].Path) {
				wanted = tags
			}
			body, _, err := h.Blobs.Open(ctx, o.Files[i].URI, blob.Range{})
			if errors.Is(err, blob.ErrNotFound) {
				return "", nil
			} else if err != nil {
				return "", err
			}
			defer body.Close()
			sums[i], sizes[i], err = bagit.Hash(body, wanted...)
			return "", err
		},
	}.Run(ctx)
	var files []bagit.File
	digests := make(map[string]bagit.Digests, len(sums))
	for i, file := range o.Files {
		if sums[i] != nil {
			files, digests[file.Path] = append(files, bagit.File{Path: file.Path, Size: sizes[i]}), sums[i]
		}
	}
	return files, digests, err
}

// differences compares what was read with what was stored, which may be nil.
func differences(stored *Holding, digests map[string]bagit.Digests) (findings []bagit.Finding) {
	if stored == nil {
		return nil
	}
	for _, file := range stored.Files {
		switch actual := digests[file.Path][bagit.SHA256]; actual {
		case file.SHA256:
		case "":
			findings = append(findings, bagit.Finding{Kind: bagit.Missing, Path: file.Path, Message: "was stored, but is missing"})
		default:
			findings = append(findings, bagit.Finding{
				Kind: bagit.Changed, Path: file.Path, Algorithm: bagit.SHA256, Expected: file.SHA256, Actual: actual,
				Message: fmt.Sprintf("has changed: it was stored with the sha256 digest %s, and now has %s", file.SHA256, actual),
			})
		}
	}
	for path := range digests {
		if _, ok := stored.File(path); !ok {
			findings = append(findings, bagit.Finding{Kind: bagit.Unlisted, Path: path, Message: "was not there when the package was stored"})
		}
	}
	slices.SortFunc(findings, func(a, b bagit.Finding) int { return strings.Compare(a.Path, b.Path) })
	return findings
}

// requireSame proves that an archive holds the files of a folder.
func (o *Holding) requireSame(ctx context.Context, h *host.Host, folder *Holding) error {
	digests := map[string]bagit.Digests{}
	err := o.Walk(ctx, h, func(m archive.Member, content io.Reader) (err error) {
		if !m.Folder {
			digests[belowTop(m.Path)], _, err = bagit.Hash(content, bagit.SHA256)
		}
		return err
	})
	if changes := differences(folder, digests); err == nil && len(changes) > 0 {
		err = fmt.Errorf("the archive that was made is not the package: %s %s", changes[0].Path, changes[0].Message)
	}
	return err
}
