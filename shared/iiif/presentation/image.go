package presentation

import (
	"slices"

	"github.com/muniment-archive/muniment/shared/iiif/pyramid"
	"github.com/muniment-archive/muniment/shared/names"
)

// Links makes the built-in publisher's URLs for a container or a group.
type Links struct {
	// Base is the Preservation API's.
	Base, Path string
}

func (l Links) below(rest string) string {
	return l.Base + "/iiif/" + names.Join(names.Encode(l.Path), rest)
}

// Manifest returns a group's manifest.
func (l Links) Manifest() string { return l.below("manifest") }

// Collection returns a container's Collection.
func (l Links) Collection() string { return l.below("collection") }

// Service returns the image service for the file with a digest. Other bytes get another URL, so no cache can mix two images' tiles.
func (l Links) Service(digest string) string { return l.below("images/" + digest) }

// Image returns a whole image at its full size.
func (l Links) Image(digest string) string { return l.Service(digest) + "/full/max/0/default.jpg" }

// Thumbnail returns a whole image at its smallest size.
func (l Links) Thumbnail(digest string, size pyramid.Size) string {
	return l.Service(digest) + "/full/" + size.Thumbnail().String() + "/0/default.jpg"
}

const (
	serviceType = "ImageService3"
	level0      = "level0"
)

// Info is an image service's info.json.
type Info struct {
	Context  string `json:"@context"`
	ID       string `json:"id"`
	Type     string `json:"type"`
	Protocol string `json:"protocol"`
	Profile  string `json:"profile"`
	pyramid.Size
	Sizes         []pyramid.Size `json:"sizes"`
	Tiles         []Tiles        `json:"tiles"`
	ExtraFeatures []string       `json:"extraFeatures"`
}

// Tiles describes an image's tiles.
type Tiles struct {
	pyramid.Size
	ScaleFactors []int `json:"scaleFactors"`
}

// NewInfo describes the service with an id.
func NewInfo(id string, size pyramid.Size) Info {
	sizes := size.Levels()
	tiles := Tiles{Size: pyramid.Size{Width: pyramid.TileSize, Height: pyramid.TileSize}}
	for shift := range sizes {
		tiles.ScaleFactors = append(tiles.ScaleFactors, 1<<shift)
	}
	slices.Reverse(sizes)
	return Info{
		Context: ImageContext, ID: id, Type: serviceType, Protocol: "http://iiif.io/api/image", Profile: level0,
		Size: size, Sizes: sizes, Tiles: []Tiles{tiles}, ExtraFeatures: []string{"baseUriRedirect", "cors", "jsonldMediaType"},
	}
}
