package toolrun

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/tooloutput"
)

// maxScanTime is how long ClamAV may spend on one file before it gives up, and says so.
const maxScanTime = 5 * time.Minute

// clamOutput is what clamscan printed.
type clamOutput struct {
	statuses map[*staged]string // such as "OK" or "Some.Signature FOUND"
	summary  map[string]string
}

// scan makes the ClamAV log, with a line for every file of the batch.
func (b *batch) scan(ctx context.Context) Tool {
	tool, program := find(tooloutput.SourceClamAV, b.options.ClamScan, "clamscan")
	if program == "" {
		return tool
	}
	var database []string
	if b.options.ClamDatabase != "" {
		path, err := filepath.Abs(b.options.ClamDatabase)
		if err != nil {
			return tool.unusable(err.Error())
		}
		database = []string{"--database=" + path}
	}
	definitions := b.firstLine(ctx, program, append(database, "--version")...)
	tool.Version = strings.TrimPrefix(definitions, "ClamAV ")
	started := time.Now().UTC()
	out, err := b.clamscan(ctx, program, database)
	known, _ := strconv.Atoi(out.summary["Known viruses"]) // none if it is not a number
	switch {
	case known == 0 && len(out.summary) > 0:
		advice := errors.New("ClamAV loaded no signatures; run freshclam, or set the path of its database")
		return tool.unusable(errors.Join(advice, err).Error())
	case err != nil:
		tool = tool.unusable(err.Error())
	case known == 0:
		return tool.unusable(program + " did not print ClamAV's summary")
	}
	if err == nil || len(out.statuses) > 0 {
		b.writeLog(out, started)
		if known > 0 { // a scan that was cut short has no summary
			definitions += fmt.Sprintf(", %d signatures", known)
		}
		b.result.Reports[tooloutput.VirusDefinitions] = []byte(definitions + "\n")
	}
	return tool
}

func (b *batch) clamscan(ctx context.Context, program string, database []string) (clamOutput, error) {
	out := clamOutput{statuses: map[*staged]string{}, summary: map[string]string{}}
	// Left to itself, clamscan calls OK whatever it gave up on. The two size
	// limits must be equal: it cuts an archive's member at the first in silence,
	// and only the second raises the alert.
	limit := strconv.FormatInt(b.options.MaxScanSize, 10)
	args := append([]string{
		"--alert-exceeds-max=yes", "--alert-encrypted=yes", "--disable-cache",
		"--max-filesize=" + limit, "--max-scansize=" + limit,
		"--max-scantime=" + strconv.FormatInt(maxScanTime.Milliseconds(), 10), "--tempdir=.",
	}, database...)
	inSummary := false
	err := b.run(ctx, func(line string) {
		cut := strings.LastIndex(line, ": ")
		switch {
		case strings.HasPrefix(line, "-") && strings.Contains(line, "SCAN SUMMARY"):
			inSummary = true
		case cut < 0:
		case inSummary:
			out.summary[line[:cut]] = line[cut+2:]
		default:
			if file := b.lookUp(line[:cut]); file != nil && !strings.HasSuffix(out.statuses[file], " FOUND") {
				out.statuses[file] = line[cut+2:]
			}
		}
	}, 1, program, append(args, stagingFolder)...) // 1 means that it found something
	return out, err
}

func (b *batch) writeLog(out clamOutput, started time.Time) {
	var log bytes.Buffer
	for _, file := range b.files {
		status := out.statuses[file]
		signature, found := strings.CutSuffix(status, " FOUND")
		reason := ""
		switch {
		case found && tooloutput.Unscannable(signature) == "":
			b.result.Infected = append(b.result.Infected, fault.Item{Path: file.Path, Message: signature})
		case file.Size > b.options.MaxScanSize:
			reason = fmt.Sprintf("it is larger than the limit of %d bytes", b.options.MaxScanSize)
		case file.name == "":
			reason = "it is too large to bring to the scanner"
		case found:
			reason = tooloutput.Unscannable(signature)
		case status != "OK" && (status != "Empty file" || file.Size > 0):
			reason = cmp.Or(strings.TrimSuffix(status, " ERROR"), "ClamAV gave no result for it")
		}
		if reason != "" {
			status = reason + " ERROR"
			b.result.NotScanned = append(b.result.NotScanned, fault.Item{Path: file.Path, Message: reason})
		}
		if file.name != "" {
			fmt.Fprintln(&log, tooloutput.ScannedLine(file.sha256, file.Size))
		}
		fmt.Fprintf(&log, "%s: %s\n", tooloutput.QuotePath(file.Path), status)
	}
	// The counts are ours, because clamscan's take a file that it gave up on for an infected one.
	log.WriteString("\n----------- SCAN SUMMARY -----------\n")
	for _, label := range []string{"Known viruses", "Engine version"} {
		if value := out.summary[label]; value != "" {
			fmt.Fprintf(&log, "%s: %s\n", label, value)
		}
	}
	const layout = "2006:01:02 15:04:05"
	fmt.Fprintf(&log, "Scanned files: %d\nInfected files: %d\nTotal errors: %d\nStart Date: %s\nEnd Date:   %s\n",
		len(b.files)-len(b.result.NotScanned), len(b.result.Infected), len(b.result.NotScanned),
		started.Format(layout), time.Now().UTC().Format(layout))
	b.result.Reports[tooloutput.VirusLog] = log.Bytes()
}
