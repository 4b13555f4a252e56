package tooloutput

import (
	"bufio"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/text"
)

// scan is one run of clamscan. A log may hold several.
type scan struct {
	results []scanResult
	summary map[string]string // nil if the run printed none
	errors  bool              // it printed an error, so it may have passed over any file
}

// scanResult is one line about one file.
type scanResult struct {
	written string
	verdict Verdict
	detail  string // the signature, or why the file was not scanned
	empty   bool
	hit     bool // the summary counts it as infected
	// Only Muniment's own logs say which bytes were scanned.
	digest string
	size   int64
}

// ScannedLine is the line that Muniment puts before a file's result in a ClamAV
// log. It ties the result to these bytes, and says that no limit was passed over in silence.
func ScannedLine(sha256 string, size int64) string {
	return fmt.Sprintf("# sha256 %s size %d", sha256, size)
}

var (
	scannedLine = regexp.MustCompile(`^# sha256 ([0-9a-f]{64}) size (\d{1,18})$`)
	// clamscan's own messages, as opposed to lines that start with a path.
	complaint = regexp.MustCompile(`^(?i:(LibClamAV )?(error|warning)): `)
	skipped   = regexp.MustCompile(`^(?i:excluded|symbolic link|access denied|no such file|not supported|can't)`)
)

// Unscannable says why a file was not scanned, if a signature is one of those
// that clamscan "finds" in a file that it gave up on. For a real one it returns "".
func Unscannable(signature string) string {
	switch {
	case strings.HasPrefix(signature, "Heuristics.Limits.Exceeded"):
		return "it is past one of ClamAV's limits (" + signature + ")"
	case strings.HasPrefix(signature, "Heuristics.Encrypted"):
		return "it is encrypted (" + signature + ")"
	}
	return ""
}

func parseClamLog(in *bufio.Reader) ([]*scan, error) {
	current := &scan{}
	scans := []*scan{current}
	var scanned []string
	lines := text.Lines(in, MaxRecord)
	for lines.Scan() {
		line := strings.TrimRight(toUTF8(lines.Text()), " \t")
		if line == "" {
			continue
		}
		if found := scannedLine.FindStringSubmatch(line); found != nil {
			scanned = found
			continue
		}
		result, isResult := parseResult(line)
		isHeading := strings.EqualFold(strings.Trim(line, "- "), "SCAN SUMMARY")
		isComplaint := complaint.MatchString(line) && result.verdict != Infected
		if current.summary != nil && (isResult || isHeading || isComplaint) {
			current = &scan{}
			scans = append(scans, current)
		}
		switch label, value, _ := strings.Cut(line, ":"); {
		case isHeading:
			current.summary = map[string]string{}
		case isComplaint:
			// The library also warns of harmless things, such as an old database.
			current.errors = current.errors || !strings.HasPrefix(line, "LibClamAV Warning") || strings.Contains(line, "exceed")
		case isResult:
			if scanned != nil {
				result.digest = scanned[1]
				result.size, _ = strconv.ParseInt(scanned[2], 10, 64) // the pattern admits only what parses
			}
			current.results = append(current.results, result)
		case current.summary != nil:
			current.summary[fieldName(label)] = strings.TrimSpace(value)
		}
		scanned = nil
	}
	return scans, lines.Err()
}

// parseResult reads a line from its end, since a path may hold ": " or "FOUND".
func parseResult(line string) (scanResult, bool) {
	cut := strings.LastIndex(line, ": ")
	if cut <= 0 {
		return scanResult{}, false
	}
	path, status := line[:cut], strings.TrimSpace(line[cut+2:])
	signature, found := cutWord(status, "FOUND")
	result := scanResult{verdict: NotScanned, hit: found}
	message, failed := cutWord(status, "ERROR")
	switch {
	case strings.EqualFold(status, "OK"):
		result.verdict = Clean
	case strings.EqualFold(status, "Empty file"):
		result.verdict, result.empty = Clean, true
	case found && Unscannable(signature) != "":
		result.detail = Unscannable(signature)
	case found:
		result.verdict, result.detail = Infected, signature
	case failed:
		result.detail = message
		// The daemon names the call that failed: "path: lstat() failed: Permission denied. ERROR".
		if call := strings.LastIndex(path, ": "); call > 0 && strings.HasSuffix(path, " failed") {
			path = path[:call]
		}
	case skipped.MatchString(status):
		result.detail = status
	default:
		return scanResult{}, false
	}
	result.written = unquotePath(path)
	return result, true
}

func cutWord(status, word string) (before string, ok bool) {
	cut := len(status) - len(word) - 1
	if cut < 0 || !strings.EqualFold(status[cut:], " "+word) {
		return "", false
	}
	return strings.TrimSpace(status[:cut]), true
}

// count returns a number from the summary, or -1.
func (s *scan) count(label string) int {
	n, err := strconv.Atoi(s.summary[label])
	if err != nil {
		return -1
	}
	return n
}

// sizeLimit is the largest file that the engine reads unless it is told otherwise.
// It calls a larger one OK, and no log says whether the limit was raised.
func (s *scan) sizeLimit() int64 {
	var major, minor int
	if _, err := fmt.Sscanf(s.summary["engineversion"], "%d.%d", &major, &minor); err == nil && (major > 0 || minor >= 105) {
		return 100 << 20
	}
	return 25 << 20
}
