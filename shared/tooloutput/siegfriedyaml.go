package tooloutput

import (
	"bufio"
	"errors"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/muniment-archive/muniment/shared/text"
)

// BuiltInHeader takes the place of "siegfried" in the header of a format report
// that Muniment made without Siegfried.
const BuiltInHeader = "muniment"

// readSiegfriedYAML parses each document by itself, so that a file name which
// breaks one costs only that entry. A further header starts a further scan.
func readSiegfriedYAML(r *report) error {
	var entries []listed
	var document []byte
	origin, recognised, start := r.origin, false, 1
	flush := func() {
		id, err := parseDocument(document)
		document = document[:0]
		_, bySiegfried := id.fields["siegfried"]
		_, builtIn := id.fields[BuiltInHeader]
		switch {
		case err != nil:
			r.warn("the entry at line %d is not valid YAML, and was ignored: %.200v", start, err)
		case id.fields["filename"] != "":
			id.origin, recognised = origin, true
			entries = append(entries, r.reduce(id))
		case bySiegfried || builtIn:
			origin, recognised = r.origin, true
			if builtIn {
				origin.Source = SourceBuiltIn
			}
			if scanned, ok := parseTime(id.fields["scandate"]); ok {
				origin.Timestamp = scanned
			}
		case len(id.fields) > 0:
			r.warn("the entry at line %d has no filename, and was ignored", start)
		}
	}
	lines := text.Lines(r.in, MaxRecord)
	for number := 1; len(document) <= MaxRecord && lines.Scan(); number++ {
		line := toUTF8(lines.Text())
		if mark := strings.TrimRight(line, " \t"); mark == "---" || mark == "..." || mark == "\x1a" {
			flush()
			start = number + 1
			continue
		}
		document = append(append(document, line...), '\n')
	}
	err := lines.Err()
	if len(document) > MaxRecord {
		err = bufio.ErrTooLong
	} else if err == nil {
		flush()
	}
	r.addFormats(entries)
	if err == nil && !recognised {
		return errors.New("it is not Siegfried's YAML")
	}
	return err
}

// parseDocument works on nodes, which keep "1.10" and a digest of digits as
// they were written, and which leave aliases unexpanded.
func parseDocument(document []byte) (identification, error) {
	var root yaml.Node
	if err := yaml.Unmarshal(document, &root); err != nil || len(root.Content) == 0 {
		return identification{}, err
	}
	top := root.Content[0]
	id := identification{fields: scalars(top)}
	for i := 0; top.Kind == yaml.MappingNode && i+1 < len(top.Content); i += 2 {
		if fieldName(top.Content[i].Value) == "matches" {
			for _, match := range top.Content[i+1].Content {
				id.matches = append(id.matches, scalars(match))
			}
		}
	}
	return id, nil
}

func scalars(node *yaml.Node) map[string]string {
	fields := map[string]string{}
	for i := 0; node.Kind == yaml.MappingNode && i+1 < len(node.Content); i += 2 {
		name, value := fieldName(node.Content[i].Value), node.Content[i+1]
		if value.Kind == yaml.ScalarNode && value.Tag != "!!null" {
			fields[name] = value.Value
		} else {
			fields[name] = ""
		}
	}
	return fields
}
