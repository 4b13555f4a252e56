package archivematica

import (
	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
)

// checkFixity ignores force_local: every check reads the bytes.
func checkFixity(c *call) error {
	p, err := c.pkg()
	if err != nil {
		return err
	}
	if !p.Held() {
		return c.OK(c.verdict(holding.Verdict{Message: "Unable to scan; the package is not in storage: its status is " + p.Status}))
	}
	j, err := operations.CheckFixity(c.ctx, c.Host, c.user.Name, p)
	if err != nil {
		return err
	}
	if c.wantsAsync() {
		return c.accepted(j)
	}
	if _, err := c.wait(j); err != nil {
		return err
	}
	shown, err := c.showVerdict(p.UUID)
	if err != nil {
		return err
	}
	return c.OK(shown)
}

func (c *call) showVerdict(id string) (object, error) {
	verdict, _, err := blob.Load[holding.Verdict](c.ctx, c.Host.Blobs, holding.VerdictURI(c.Host, id))
	return c.verdict(verdict), err
}

// verdict has a null timestamp, as the fixity tool cannot read one with a zone.
func (c *call) verdict(v holding.Verdict) object {
	files := map[string][]any{"missing": {}, "changed": {}, "untracked": {}}
	for _, f := range v.Findings {
		list, ok := map[bagit.Kind]string{bagit.Missing: "missing", bagit.Changed: "changed", bagit.Unlisted: "untracked"}[f.Kind]
		if !ok {
			continue // The message has it.
		}
		finding := object{"path": f.Path, "message": f.Path + " " + f.Message}
		if f.Kind == bagit.Changed {
			finding["expected"], finding["actual"], finding["hash_type"] = f.Expected, f.Actual, f.Algorithm
		}
		// ssclient-go takes these lists for strings, and would turn the news of damage into a parsing error.
		if c.fromGoClient() {
			files[list] = append(files[list], f.Path)
		} else {
			files[list] = append(files[list], finding)
		}
	}
	return object{"success": v.Success, "message": v.Message, "timestamp": nil, "failures": object{"files": files}}
}
