package workspace

import (
	"cmp"
	"slices"

	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/tooloutput"
)

// The sources of metadata that are not tools.
const (
	sourceBagIt = "BagIt"
	sourceMETS  = "METS"
)

// bagDigest returns the SHA-256 that the bag gives for a file that Muniment has not rewritten, or "".
func (k *sources) bagDigest(e *Entry) string {
	if k.bag == nil || e.SHA256 != "" && slices.Contains(k.touched[e.Path], e.SHA256) {
		return ""
	}
	return k.bag.SHA256(e.Path)
}

// file shows a file in the workspace.
func (v *view) file(e *Entry) model.WorkingFile {
	digest, err := v.digest(e)
	if err != nil {
		digest = e.SHA256
	}
	file := model.WorkingFile{WorkingItem: v.item(model.TypeWorkingFile, e.Path, e.Modified), ContentType: v.contentType(e), Size: &e.Size}
	file.Name = cmp.Or(v.name(e), file.Name)
	if listed := v.listed[e.Path]; listed != nil {
		file.METSExtensions = extensions(listed.Href, listed.DivID, listed.AdmID)
		setAccess(&file.WorkingItem, listed.Access, listed.Effective)
	}
	if bagged := v.bagDigest(e); bagged != "" {
		made := cmp.Or(v.File("manifest-sha256.txt"), e).Modified
		file.Metadata = append(file.Metadata, model.Metadata{Type: model.TypeDigestMetadata, Source: sourceBagIt, Timestamp: model.At(made), Digest: bagged})
		digest = cmp.Or(digest, bagged)
	}
	file.Digest = model.Text(digest)

	facts := v.reports.Files[e.Path]
	for _, format := range facts.Formats {
		m := metadata(model.TypeFileFormatMetadata, format.Origin)
		m.Digest, m.Size, m.PronomKey, m.FormatName, m.ContentType = format.Digest, format.Size, format.PronomKey, format.FormatName, format.ContentType
		m.OriginalName, _ = v.Payload(e.Path)
		m.StorageLocation = format.Location
		file.Metadata = append(file.Metadata, m)
	}
	if scan := v.scan(e, e.SHA256); scan != nil {
		file.Metadata = append(file.Metadata, scanMetadata(scan))
	}
	if facts.Exif != nil {
		m := metadata(model.TypeExifMetadata, facts.Exif.Origin)
		for _, tag := range facts.Exif.Tags {
			m.Tags = append(m.Tags, model.ExifTag{TagName: tag.Name, TagValue: tag.Value})
		}
		file.Metadata = append(file.Metadata, m)
	}
	if facts.Output != nil {
		m := metadata(model.TypeToolOutput, facts.Output.Origin)
		m.ContentType, m.Content = facts.Output.ContentType, facts.Output.Content
		file.Metadata = append(file.Metadata, m)
	}
	return file
}

func metadata(kind string, origin tooloutput.Origin) model.Metadata {
	return model.Metadata{Type: kind, Source: origin.Source, Timestamp: model.At(origin.Timestamp)}
}

func scanMetadata(scan *tooloutput.VirusScan) model.Metadata {
	m := metadata(model.TypeVirusScanMetadata, scan.Origin)
	m.Verdict, m.VirusFound, m.VirusDefinition, m.Reason = string(scan.Verdict), scan.Found, scan.Definitions, scan.Reason
	if scan.Verdict != tooloutput.NotScanned {
		m.HasVirus = new(scan.Verdict == tooloutput.Infected)
	}
	return m
}

// listedFile shows a file as the METS has it.
func (v *view) listedFile(path string, listed *mets.File) model.WorkingFile {
	file := model.WorkingFile{ContentType: listed.ContentType, Digest: model.Text(listed.Digest), WorkingItem: model.WorkingItem{
		Type: model.TypeWorkingFile, LocalPath: path, Name: listed.Name, Metadata: []model.Metadata{},
		METSExtensions: extensions(listed.Href, listed.DivID, listed.AdmID),
	}}
	setAccess(&file.WorkingItem, listed.Access, listed.Effective)
	if listed.Size != mets.UnknownSize {
		file.Size = &listed.Size
	}
	origin := tooloutput.Origin{Source: sourceMETS, Timestamp: v.METS.Modified}
	if listed.Format != (mets.Format{}) {
		m := metadata(model.TypeFileFormatMetadata, origin)
		m.Digest, m.Size, m.ContentType, m.OriginalName = listed.Digest, file.Size, listed.ContentType, listed.OriginalName
		m.PronomKey, m.FormatName = listed.Format.PronomKey, listed.Format.Name
		file.Metadata = append(file.Metadata, m)
	}
	if virus := listed.Virus; virus != nil {
		scan := tooloutput.VirusScan{Origin: tooloutput.Origin{Source: sourceMETS, Timestamp: virus.Time}, Verdict: tooloutput.Clean, Definitions: virus.Definitions}
		if virus.Infected {
			scan.Verdict, scan.Found = tooloutput.Infected, virus.Finding
		}
		file.Metadata = append(file.Metadata, scanMetadata(&scan))
	}
	if len(listed.Exif) > 0 {
		m := metadata(model.TypeExifMetadata, origin)
		for _, tag := range listed.Exif {
			m.Tags = append(m.Tags, model.ExifTag{TagName: tag.Label, TagValue: tag.Value})
		}
		file.Metadata = append(file.Metadata, m)
	}
	return file
}
