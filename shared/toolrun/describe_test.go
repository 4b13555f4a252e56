package toolrun

import (
	"bytes"
	"image"
	"image/png"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/tooloutput"
)

func TestExifTool(t *testing.T) {
	var picture bytes.Buffer
	require.NoError(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 30, 20))))
	options := noTools(t)
	options.ExifTool = testenv.Tool(t, "exiftool")
	title := strings.Repeat("long ", 3*tooloutput.MaxTagLength)
	drawing := `<?xml version="1.0"?><svg xmlns="http://www.w3.org/2000/svg"><title>` + title + "</title></svg>"
	result, facts := run(t, options, local(t, "objects/scans/page 1.png", picture.String(), "objects/empty", "", "objects/long.svg", drawing))
	assert.Equal(t, Ran, result.Tools[2].Status, result.Tools[2].Problem)
	assert.Subset(t, facts["objects/scans/page 1.png"].Exif.Tags, []tooloutput.Tag{
		{Name: "File Name", Value: "page 1.png"}, {Name: "Directory", Value: "objects/scans"},
		{Name: "Image Width", Value: "30"}, {Name: "Image Height", Value: "20"},
	})
	assert.Contains(t, facts["objects/long.svg"].Exif.Tags, tooloutput.Tag{Name: "Title", Value: title[:tooloutput.MaxTagLength] + "…"})
	assert.NotContains(t, string(result.Reports[tooloutput.ExifReport]), "File Permissions")
}
