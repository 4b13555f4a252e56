package tooloutput

import (
	"slices"
	"strings"
)

// Where Muniment's pipeline writes its reports. In a bag they are below data/.
const (
	FormatReport     = "metadata/siegfried/siegfried.yaml"
	VirusLog         = "metadata/brunnhilde/logs/viruscheck-log.txt"
	VirusDefinitions = "metadata/virus-definition/virus-definition.txt"
	ExifReport       = "metadata/exif/exif_output.txt"
)

const bagPayload = "data/"

type location struct {
	path   string
	source string
	limit  int64
	parse  func(*report) error
}

// locations are in the order of reading: the ClamAV log and Brunnhilde's CSV
// draw on what comes before them.
var locations = []location{
	{"metadata/brunnhilde/report.html", SourceBrunnhilde, MaxOutputSize, readBrunnhilde},
	{FormatReport, SourceSiegfried, MaxReportSize, readSiegfriedYAML},
	{"metadata/siegfried/siegfried.yml", SourceSiegfried, MaxReportSize, readSiegfriedYAML},
	{"metadata/siegfried/siegfried.csv", SourceSiegfried, MaxReportSize, readSiegfriedCSV},
	{"metadata/brunnhilde/siegfried.csv", SourceBrunnhilde, MaxReportSize, readSiegfriedCSV},
	{"metadata/brunnhilde/siegfried/siegfried.csv", SourceBrunnhilde, MaxReportSize, readSiegfriedCSV},
	{VirusDefinitions, SourceClamAV, MaxOutputSize, readVirusDefinitions},
	{VirusLog, SourceClamAV, MaxReportSize, readClamAV},
	{ExifReport, SourceExifTool, MaxReportSize, readExifTool},
	{"metadata/exif/exif_output.json", SourceExifTool, MaxReportSize, readExifTool},
}

// Locations returns every path at which a report is looked for.
func Locations() []string {
	var paths []string
	for _, l := range locations {
		paths = append(paths, l.path, bagPayload+l.path)
	}
	return paths
}

// IsReport reports whether a workspace path is one of the Locations.
func IsReport(path string) bool {
	path = strings.TrimPrefix(path, bagPayload)
	return slices.ContainsFunc(locations, func(l location) bool { return l.path == path })
}
