package tooloutput

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
)

const (
	sampleExif = `======== C:/scans/objects/café.tif
Create Date                     : 2024:01:02 03:04:05
[EXIF]          Aperture        : 2.80
Keywords                        : one, two
======== C:/scans/objects/b
Error                           : Unknown file type
    1 directories scanned
    2 image files read
`
	sampleExifJSON = `[{"SourceFile": "C:/scans/objects/café.tif", "Create Date": "2024:01:02 03:04:05",
"EXIF:Aperture": 2.80, "Keywords": ["one", "two"]}]
[{"SourceFile": "C:/scans/objects/b", "Error": "Unknown file type"}]
`
)

func TestExifToolHoweverItIsSaved(t *testing.T) {
	for _, sample := range []string{sampleExif, sampleExifJSON} {
		for name, content := range resaved(t, sample) {
			result := reports{ExifReport: content}.read(t, sampleFiles...)
			require.Empty(t, result.Warnings, name)
			assert.Equal(t, []Tag{{"Create Date", "2024:01:02 03:04:05"}, {"Aperture", "2.80"}, {"Keywords", "one, two"}}, result.Files["objects/café.tif"].Exif.Tags, name)
			assert.Equal(t, []Tag{{"Error", "Unknown file type"}}, result.Files["objects/b"].Exif.Tags, name)
		}
	}
}

func TestExifToolRunOnSingleFiles(t *testing.T) {
	one := "ExifTool Version Number : 12.57\nFile Name : NAME\nDirectory : /x/objects\n"
	result := reports{ExifReport: strings.Replace(one, "NAME", "b", 1) + strings.Replace(one, "NAME", "café.tif", 1)}.read(t, sampleFiles...)
	assert.Empty(t, result.Warnings)
	assert.Len(t, result.Files["objects/b"].Exif.Tags, 3)
	assert.Len(t, result.Files["objects/café.tif"].Exif.Tags, 3)
}

func TestExifToolFromLeeds(t *testing.T) {
	content, err := os.ReadFile(testenv.Data(t, "tools", "exif_output.txt"))
	require.NoError(t, err)
	tags := reports{ExifReport: string(content)}.read(t, File{Path: "objects/testfile.txt"}).Files["objects/testfile.txt"].Exif.Tags
	require.Len(t, tags, 15)
	assert.Equal(t, Tag{"Word Count", "470"}, tags[14])
}

func TestTooManyTags(t *testing.T) {
	result := reports{ExifReport: ExifHeading + "objects/b\n" + strings.Repeat("A : b\n", MaxTags+1)}.read(t, sampleFiles...)
	assert.Len(t, result.Files["objects/b"].Exif.Tags, MaxTags)
	assert.Len(t, result.Warnings, 1)
}
