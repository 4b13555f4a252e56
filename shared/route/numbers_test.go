package route

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/model"
)

func TestWholeNumbersMayBeTextOrHaveAPoint(t *testing.T) {
	var items []model.METSItem
	require.NoError(t, unmarshal([]byte(`[{"path": "size", "Size" : "12"}, "size", "7", {"name": "4.0", "size": 9007199254740993.00, "path": "\"size\": \"1\""}]`), &items))
	assert.Equal(t, []model.METSItem{
		{Path: "size", Size: new(int64(12))}, {Path: "size"}, {Path: "7"}, {Path: `"size": "1"`, Name: "4.0", Size: new(int64(9007199254740993))},
	}, items)

	for _, size := range []string{`4.5`, `"1,234"`, `"n/a"`, `""`, `1e3`, `"007"`} {
		var job model.ImportJob
		assert.ErrorContains(t, unmarshal([]byte("{\"binariesToAdd\": [{\"size\": \"1\"},\n{\"size\": "+size+"}]}"), &job), `"binariesToAdd.size" on line 2`, size)
	}
}

// FuzzRespell holds that only the named field changes, and only to the number that it spelt.
func FuzzRespell(f *testing.F) {
	f.Add(`[{"n" : "4", "m": "4", "x": ["n", "5", {"N": -6.00}]}, "n"]`)
	var plain func(value any, named bool) any
	plain = func(value any, named bool) any {
		switch value := value.(type) {
		case map[string]any:
			for key, inner := range value {
				value[key] = plain(inner, strings.EqualFold(key, "n"))
			}
		case []any:
			for i, inner := range value {
				value[i] = plain(inner, false)
			}
		case string:
			if number, err := strconv.ParseFloat(value, 64); named && err == nil && !math.IsNaN(number) {
				return number
			}
		}
		return value
	}
	f.Fuzz(func(t *testing.T, source string) {
		var before, after any
		if json.Unmarshal([]byte(source), &before) != nil || len(source) > 300 { // a longer number may overflow
			return
		}
		require.NoError(t, json.Unmarshal(respell([]byte(source), "n"), &after))
		assert.Equal(t, plain(before, false), plain(after, false))
	})
}
