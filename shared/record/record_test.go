package record

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRecordsCarryTheirFormat(t *testing.T) {
	data, err := Marshal([]string{"<a>"})
	require.NoError(t, err)
	assert.Equal(t, `{"format":1,"data":["<a>"]}`+"\n", string(data))
	value, err := Unmarshal[[]string](data)
	require.NoError(t, err)
	assert.Equal(t, []string{"<a>"}, value)

	_, err = Unmarshal[[]string]([]byte(`{"format":2,"data":{"new":"shape"}}`))
	assert.ErrorContains(t, err, "upgrade Muniment")
	_, err = Unmarshal[[]string]([]byte(`{"data":[]}`))
	assert.ErrorContains(t, err, "no format version")
}
