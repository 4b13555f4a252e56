// Package sample makes a small folder for a new user to try Muniment on.
package sample

import (
	"bytes"
	"errors"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"math"
	"os"
	"path/filepath"
)

// Path is where the sample is preserved, and Name is its name there.
const (
	Path = "samples/welcome"
	Name = "Welcome to Muniment"
)

const readMe = `Welcome to Muniment

This folder was made up by the program, and preserved as version 1 of an
Archival Group. Export it, change something and ingest it again: that makes
version 2, and version 1 can still be had, byte for byte.
`

const contents = `file,description
images/hills.jpg,A generated landscape
images/seal.png,A generated wax seal
notes/café & 100% #1.txt,A file whose name needs care
`

// Write makes the sample in a folder.
func Write(dir string) error {
	var hillsFile, sealFile bytes.Buffer
	err := errors.Join(jpeg.Encode(&hillsFile, draw(900, 600, hills), nil), png.Encode(&sealFile, draw(600, 600, seal)))
	for _, folder := range []string{"images", "notes", "empty folder"} {
		err = errors.Join(err, os.MkdirAll(filepath.Join(dir, folder), 0o777))
	}
	for path, content := range map[string][]byte{
		"README.txt": []byte(readMe), "contents.csv": []byte(contents), "images/hills.jpg": hillsFile.Bytes(), "images/seal.png": sealFile.Bytes(),
		"notes/café & 100% #1.txt": []byte("Any name is kept exactly as it is, and so is an empty folder.\n"),
	} {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, path), content, 0o666))
	}
	return err
}

// draw paints a picture from a function of coordinates that run from 0 to 1.
func draw(width, height int, paint func(x, y float64) color.RGBA) image.Image {
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			picture.SetRGBA(x, y, paint(float64(x)/float64(width), float64(y)/float64(height)))
		}
	}
	return picture
}

func shade(r, g, b, light float64) color.RGBA {
	return color.RGBA{uint8(min(255, r*light)), uint8(min(255, g*light)), uint8(min(255, b*light)), 255}
}

func hills(x, y float64) color.RGBA {
	for ridge := 3.0; ridge >= 0; ridge-- {
		if y > 0.45+0.12*ridge+0.06*math.Sin(x*(5+2*ridge)+2*ridge) {
			return shade(110, 150, 115, 1-0.18*ridge)
		}
	}
	if math.Hypot((x-0.72)*1.5, y-0.24) < 0.08 {
		return shade(255, 240, 200, 1)
	}
	return shade(150+170*y, 185+60*y, 225-60*y, 1)
}

func seal(x, y float64) color.RGBA {
	radius, angle := math.Hypot(x-0.5, y-0.5), math.Atan2(y-0.5, x-0.5)
	switch {
	case radius > 0.41+0.012*math.Sin(9*angle):
		return shade(242, 232, 208, 1)
	case math.Abs(radius-0.32) < 0.012, radius < 0.08+0.18*math.Abs(math.Cos(4*angle)):
		return shade(160, 32, 38, 1.35-y/2)
	}
	return shade(160, 32, 38, 1.05-y/3)
}
