package template

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const queueStack = `{"Resources":{"Q":{"Type":"AWS::SQS::Queue","Properties":{"QueueName":{"Fn::Sub":"q-${AWS::Region}"}}}},
	"Outputs":{"O":{"Value":{"Fn::GetAtt":["Q","Arn"]},"Export":{"Name":"queue"}}}}`

func load(t *testing.T, resources string) (*Assembly, error) {
	folder := t.TempDir()
	for name, content := range map[string]string{"a.json": queueStack, "b.json": `{"Resources":{` + resources + `}}`, "manifest.json": `{"artifacts":{
		"a":{"type":"aws:cloudformation:stack","properties":{"templateFile":"a.json"}},
		"b":{"type":"aws:cloudformation:stack","properties":{"templateFile":"b.json"}}}}`} {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600))
	}
	return Load(folder)
}

func TestReferencesAreResolvedAcrossStacks(t *testing.T) {
	assembly, err := load(t, `"X":{"Type":"T","Properties":{"Gone":{"Ref":"AWS::NoValue"},
		"Text":{"Fn::Join":["!",[{"Fn::Select":[5,{"Fn::Split":[":",{"Fn::ImportValue":"queue"}]}]},{"Ref":"AWS::AccountId"}]]}}}`)
	require.NoError(t, err)
	assert.Equal(t, map[string]any{"Text": "q-" + Region + "!" + Account}, assembly.Of("T")[0].Properties)
}

func TestWhatCloudFormationWouldRefuseIsRefused(t *testing.T) {
	for refusal, resources := range map[string]string{
		"circular dependency":    `"X":{"Type":"T","Properties":{"P":{"Ref":"Y"}}},"Y":{"Type":"T","DependsOn":["X"]}`,
		"no stack exports other": `"X":{"Type":"T","Properties":{"P":{"Fn::ImportValue":"other"}}}`,
		"has no resource Y":      `"X":{"Type":"T","Properties":{"P":{"Fn::Sub":"${Y.Arn}"}}}`,
	} {
		_, err := load(t, resources)
		assert.ErrorContains(t, err, refusal)
	}
}
