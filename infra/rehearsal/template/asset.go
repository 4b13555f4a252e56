package template

import (
	"fmt"
	"path/filepath"
	"regexp"
)

// assets maps an asset's hash to its file or folder.
type assets map[string]string

func (a assets) read(folder, file string) error {
	var manifest struct {
		Files, DockerImages map[string]struct {
			Source struct{ Path, Directory string }
		}
	}
	err := readJSON(filepath.Join(folder, file), &manifest)
	for hash, asset := range manifest.Files {
		a[hash] = filepath.Join(folder, asset.Source.Path)
	}
	for hash, asset := range manifest.DockerImages {
		a[hash] = filepath.Join(folder, asset.Source.Directory)
	}
	return err
}

var assetHash = regexp.MustCompile(`[0-9a-f]{64}`)

func (a assets) at(location string) (string, error) {
	file, ok := a[assetHash.FindString(location)]
	if !ok {
		return "", fmt.Errorf("no asset is published to %q", location)
	}
	return file, nil
}

// Asset returns the file or folder that is published to an S3 key, a URL or an image's URI.
func (a *Assembly) Asset(location string) (string, error) { return a.assets.at(location) }
