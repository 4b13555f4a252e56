package tooloutput

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func clamSummary(scanned, infected int) string {
	return fmt.Sprintf("\n----------- SCAN SUMMARY -----------\nKnown viruses: 12\nEngine version: 1.0.8\n"+
		"Scanned files: %d\nInfected files: %d\nStart Date: 2024:01:02 03:04:05\n", scanned, infected)
}

const hit = "/home/a/objects/café.tif: Test.Marker FOUND\n"

var sampleLog = hit + "/home/a/objects/b: OK\n" + clamSummary(2, 1)

func verdict(r Result, path string) Verdict {
	if scan := r.Files[path].Virus; scan != nil {
		return scan.Verdict
	}
	return ""
}

func TestClamAVHoweverItIsSaved(t *testing.T) {
	origin := Origin{SourceClamAV, time.Date(2024, 1, 2, 3, 4, 5, 0, time.UTC), VirusLog}
	for name, content := range resaved(t, sampleLog) {
		result := reports{VirusLog: content, VirusDefinitions: "ClamAV 1.0.8/27000\r\nClamAV 1.0.8/27000\r\n"}.read(t, sampleFiles...)
		assert.Empty(t, result.Warnings, name)
		assert.Equal(t, &VirusScan{Origin: origin, Verdict: Infected, Found: "Test.Marker", Definitions: "ClamAV 1.0.8/27000"}, result.Files["objects/café.tif"].Virus, name)
		assert.Equal(t, Clean, verdict(result, "objects/b"), name)
	}
}

func TestWhatALineIsWorth(t *testing.T) {
	for log, want := range map[string]Verdict{
		"objects/b: OK":                                             Clean,
		"objects/b: Empty file":                                     NotScanned, // it is not empty now
		"objects/b: Excluded":                                       NotScanned,
		"objects/b: Symbolic link":                                  NotScanned,
		"objects/b: Access denied":                                  NotScanned,
		"objects/b: Can't read file ERROR":                          NotScanned,
		"objects/b: lstat() failed: Permission denied. ERROR":       NotScanned,
		"objects/b: Heuristics.Limits.Exceeded.MaxFileSize FOUND":   NotScanned,
		"objects/b: Heuristics.Encrypted.Zip FOUND":                 NotScanned,
		"objects/b: Can't parse data ERROR\nobjects/b: OK":          NotScanned,
		"objects/b: Bad FOUND\nobjects/b: OK":                       Infected,
		"objects/b: OK: Bad FOUND":                                  "", // about "b: OK"
		"objects/b: O":                                              "",
		"objects/b: OK\n--- SCAN SUMMARY ---\nKnown viruses: 0":     NotScanned,
		ScannedLine(digestB, 1200) + "\nobjects/b: OK":              Clean,
		ScannedLine(digestA, 1200) + "\nobjects/b: OK":              NotScanned,
		ScannedLine(digestB, 1201) + "\nobjects/b: OK":              NotScanned,
		ScannedLine(digestA, 1200) + "\nobjects/b: Old.Virus FOUND": Infected,
		"LibClamAV Warning: the database is old\nobjects/b: OK":     Clean,
	} {
		assert.Equal(t, want, verdict(reports{VirusLog: log}.read(t, File{Path: "objects/b", Size: 1200, SHA256: digestB}), "objects/b"), log)
	}
}

func TestOKMeansNothingPastTheDefaultLimit(t *testing.T) {
	check := func(log string, size int64) Verdict {
		return verdict(reports{VirusLog: log}.read(t, File{Path: "objects/b", Size: size}), "objects/b")
	}
	assert.Equal(t, Clean, check("objects/b: OK"+clamSummary(1, 0), 100<<20))
	assert.Equal(t, NotScanned, check("objects/b: OK"+clamSummary(1, 0), 100<<20+1))
	assert.Equal(t, NotScanned, check("objects/b: OK", 26<<20))
	assert.Equal(t, Clean, check(ScannedLine(digestA, 1<<30)+"\nobjects/b: OK", 1<<30))
}

func TestALogOfOnlyHits(t *testing.T) {
	files := append(sized(1200, "objects/added later"), sampleFiles...)
	result := reports{VirusLog: hit + clamSummary(2, 1), brunnhildeCSV: sampleCSV}.read(t, files...)
	assert.Empty(t, result.Warnings)
	assert.Equal(t, Infected, verdict(result, "objects/café.tif"))
	assert.Equal(t, Clean, verdict(result, "objects/b"))
	assert.Equal(t, NotScanned, result.Files["objects/b"].Virus.For(digestA).Verdict)
	assert.Empty(t, verdict(result, "objects/added later"))

	for doubt, r := range map[string]reports{
		"no Siegfried report": {VirusLog: hit + clamSummary(2, 1), csvReport: sampleCSV},
		"scanned 1 files":     {VirusLog: clamSummary(1, 0), brunnhildeCSV: sampleCSV},
		"scanned 3 files":     {VirusLog: hit + clamSummary(3, 1), brunnhildeCSV: sampleCSV},
		"had errors":          {VirusLog: hit + clamSummary(2, 1) + "Total errors: 1\n", brunnhildeCSV: sampleCSV},
		"the scan had errors": {VirusLog: "ERROR: Can't open file\n" + clamSummary(2, 0), brunnhildeCSV: sampleCSV},
		"counts 2 infected":   {VirusLog: hit + clamSummary(2, 2), brunnhildeCSV: sampleCSV},
		"matches no file":     {VirusLog: strings.Replace(hit, "café", "caf?", 1) + clamSummary(2, 1), brunnhildeCSV: sampleCSV},
		"can be matched":      {VirusLog: strings.Split(clamSummary(2, 0), "Infected")[0], brunnhildeCSV: sampleCSV},
	} {
		result := r.read(t, files...)
		require.Empty(t, verdict(result, "objects/b"), doubt)
		assert.Contains(t, fmt.Sprint(result.Warnings), doubt)
	}
	assert.Empty(t, verdict(reports{VirusLog: hit, brunnhildeCSV: sampleCSV}.read(t, files...), "objects/b"), "cut short")
}
