package mets_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/mets"
)

var created = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)

func digestOf(content string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(content))) }

func fileOf(path, content string) mets.File {
	return mets.File{Path: path, Digest: digestOf(content), Size: int64(len(content)), ContentType: "text/plain"}
}

func sample(t testing.TB, name string) string {
	data, err := os.ReadFile(testenv.Data(t, "mets", name))
	require.NoError(t, err)
	return string(data)
}

func read(t require.TestingT, source string) *mets.Document {
	doc, err := mets.Read(strings.NewReader(source))
	require.NoError(t, err)
	return doc
}

func edit(t require.TestingT, source string) *mets.Editor {
	e, err := mets.Edit(strings.NewReader(source))
	require.NoError(t, err)
	return e
}

func fresh(t require.TestingT, files ...mets.File) *mets.Editor {
	e, err := mets.New("A title", created)
	require.NoError(t, err)
	put(t, e, files...)
	return e
}

func put(t require.TestingT, e *mets.Editor, files ...mets.File) []mets.Item {
	items, err := e.Put(files, nil)
	require.NoError(t, err)
	return items
}

func written(t require.TestingT, e *mets.Editor) string {
	data, err := e.Bytes()
	require.NoError(t, err)
	return string(data)
}

func byPath(doc *mets.Document) map[string]mets.File {
	files := map[string]mets.File{}
	for _, f := range doc.Files {
		files[f.Path] = f
	}
	return files
}

func paths(doc *mets.Document) (files, folders []string) {
	for _, f := range doc.Files {
		files = append(files, f.Path)
	}
	for _, f := range doc.Folders {
		folders = append(folders, f.Path)
	}
	return files, folders
}

// requireValid checks documents against the METS, PREMIS and MODS schemas, and
// that every reference leads to an ID, which xmllint does not check.
func requireValid(t *testing.T, sources ...string) {
	t.Helper()
	args := []string{"--noout", "--nonet", "--schema", testenv.Data(t, "schemas", "mets-premis-mods.xsd")}
	folder := t.TempDir()
	for i, source := range sources {
		requireReferencesResolve(t, source)
		name := filepath.Join(folder, fmt.Sprint(i, ".xml"))
		require.NoError(t, os.WriteFile(name, []byte(source), 0o600))
		args = append(args, name)
	}
	lint := exec.Command(testenv.Tool(t, "xmllint"), args...)
	lint.Env = append(os.Environ(), "XML_CATALOG_FILES="+testenv.Data(t, "schemas", "catalog.xml"))
	output, err := lint.CombinedOutput()
	require.NoError(t, err, "%.3000s", bytes.ReplaceAll(output, []byte(folder), nil))
}

func requireReferencesResolve(t *testing.T, source string) {
	t.Helper()
	ids := map[string]bool{}
	var references []string
	for _, match := range idAttrs.FindAllStringSubmatch(source, -1) {
		if match[1] == "ID" {
			ids[match[2]] = true
		} else {
			references = append(references, strings.Fields(match[2])...)
		}
	}
	for _, id := range references {
		require.True(t, ids[id], "nothing has the ID %q", id)
	}
}

var idAttrs = regexp.MustCompile(` (ID|ADMID|DMDID|FILEID)="([^"]*)"`)
