package pipelinemets_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/muniment-archive/muniment/shared/archivematica/pipelinemets"
	"github.com/muniment-archive/muniment/shared/fault"
)

const sample = `<mets LABEL="Café" OBJID="a:1"><fileGrp ID="outer"><fileGrp ID="inner" USE="original"><file ID="f"><FLocat href="ü"/></file></fileGrp></fileGrp></mets>`

func TestAnyEncodingReadsAlike(t *testing.T) {
	for label, charset := range map[string]encoding.Encoding{"UTF-8": unicode.UTF8BOM, "UTF-16": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "ISO-8859-1": charmap.ISO8859_1} {
		encoded, err := charset.NewEncoder().String(`<?xml version="1.0" encoding="` + label + `"?>` + "\r\n" + sample)
		require.NoError(t, err)
		doc, err := pipelinemets.Read(strings.NewReader(encoded))
		require.NoError(t, err, label)
		assert.Equal(t, "Café", doc.Label)
		assert.Equal(t, []pipelinemets.File{{ID: "f", Href: "ü", Groups: []string{"outer", "inner"}, Use: "original"}}, doc.Files)
	}
}

func TestDeepNestingIsRefused(t *testing.T) {
	_, err := pipelinemets.Read(strings.NewReader("<mets>" + strings.Repeat("<div>", pipelinemets.MaxDepth)))
	assert.ErrorContains(t, err, "nests more than")
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte("</mets>"))
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := pipelinemets.Read(bytes.NewReader(data))
		assert.True(t, doc != nil || fault.Is(err, fault.Invalid), "%v", err)
	})
}
