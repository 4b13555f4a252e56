package tooloutput

import (
	"bufio"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
)

// maxPreamble is how many lines, such as a title or Excel's "sep=;", may come before the header.
const maxPreamble = 20

func readSiegfriedCSV(r *report) error {
	if r.origin.Source == SourceBrunnhilde && !r.started.IsZero() {
		r.origin.Timestamp = r.started
	}
	in := &csvInput{buffered: r.in, bounded: bounded{r: r.in}}
	columns, rows, skipped, err := in.header()
	if err != nil {
		return err
	}
	var entries []listed
	var current identification
	flush := func() {
		if current.fields != nil {
			entries = append(entries, r.reduce(current))
		}
	}
	for {
		in.left = MaxRecord
		var row []string
		row, err = rows.Read()
		if broken, ok := errors.AsType[*csv.ParseError](err); ok && in.left > 0 {
			r.warn("line %d is not valid CSV, and was ignored: %v", broken.StartLine+skipped, broken.Err)
			continue
		}
		if err != nil {
			break
		}
		for i := 0; rows.TrimLeadingSpace && i < len(row); i++ { // the columns are padded
			row[i] = strings.TrimSpace(row[i])
		}
		line, _ := rows.FieldPos(0)
		id := identify(columns, row)
		id.origin = r.origin
		switch name := id.fields["filename"]; {
		case strings.Trim(strings.Join(row, ""), " \t\r\x1a") == "", fieldName(name) == "filename" && fieldName(id.fields["filesize"]) == "filesize":
		case name == "" || !fits(columns, row, id):
			r.warn("line %d does not fit the header's %d columns, and was ignored", line+skipped, len(columns))
		case sameFile(current, id): // a row for each further match
			current.matches = append(current.matches, id.matches...)
		default:
			flush()
			current = id
		}
	}
	flush()
	r.addFormats(entries)
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// fits allows for the empty cells that a spreadsheet adds to a row's end or
// drops from it, but not for a row that is cut short, or that a separator in a
// name has shifted.
func fits(columns, row []string, id identification) bool {
	if len(row) <= len(columns) {
		return len(row) >= len(columns)-1 && len(row) > slices.Index(columns, "id")
	}
	return strings.Join(row[len(columns):], "") == "" && strings.Trim(id.fields["filesize"], "0123456789") == ""
}

func sameFile(x, y identification) bool {
	return !slices.ContainsFunc([]string{"filename", "filesize", "sha256"}, func(name string) bool { return x.fields[name] != y.fields[name] })
}

// identify reads a row. Each identifier has columns of its own, so a name
// that comes again starts the next match.
func identify(columns, row []string) identification {
	id := identification{fields: map[string]string{}}
	for i, cell := range row[:min(len(row), len(columns))] {
		switch name := columns[i]; name {
		case "namespace", "id", "format", "version", "mime", "warning":
			repeated := len(id.matches) == 0
			if !repeated {
				_, repeated = id.matches[len(id.matches)-1][name]
			}
			if repeated {
				id.matches = append(id.matches, map[string]string{})
			}
			id.matches[len(id.matches)-1][name] = toUTF8(cell)
		default:
			id.fields[name] = toUTF8(cell)
		}
	}
	return id
}

// csvInput bounds a row, which an open quote could make as long as the file,
// and turns the line ends of a file that has only CRs into LFs.
type csvInput struct {
	bounded
	buffered *bufio.Reader
	onlyCR   bool
}

func (in *csvInput) Read(p []byte) (int, error) {
	n, err := in.bounded.Read(p)
	for i := 0; in.onlyCR && i < n; i++ {
		if p[i] == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}

// header finds the header, and from it the separator. skipped counts the lines read.
func (in *csvInput) header() (columns []string, rows *csv.Reader, skipped int, err error) {
	for skipped = 1; skipped <= maxPreamble && err == nil; skipped++ {
		var line string
		line, err = in.line()
		for _, separator := range ",;\t|" {
			columns = strings.Split(line, string(separator))
			for i, column := range columns {
				columns[i] = fieldName(column)
			}
			if slices.Contains(columns, "filename") && slices.Contains(columns, "id") {
				rows = csv.NewReader(in)
				rows.Comma, rows.FieldsPerRecord = separator, -1
				rows.TrimLeadingSpace = strings.Contains(line, string(separator)+" ") && separator != '\t'
				return columns, rows, skipped, nil
			}
		}
	}
	return nil, nil, 0, errors.New("it has no header with Siegfried's filename and id columns")
}

func (in *csvInput) line() (string, error) {
	var line []byte
	for len(line) < MaxRecord {
		c, err := in.buffered.ReadByte()
		if err != nil || c == '\n' {
			return string(line), err
		}
		if c == '\r' {
			next, _ := in.buffered.Peek(2) // an error comes again at the next read
			if in.onlyCR = !strings.Contains(string(next), "\n"); in.onlyCR {
				return string(line), nil
			}
		}
		line = append(line, c)
	}
	return "", bufio.ErrTooLong
}
