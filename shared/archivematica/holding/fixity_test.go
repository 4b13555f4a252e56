package holding

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/bagit"
)

func TestASummaryGivesEachFindingOnce(t *testing.T) {
	verdict := failure("Bag validation failed; bagit.txt: is missing",
		bagit.Finding{Path: "bagit.txt", Message: "is missing"}, bagit.Finding{Path: "data/a", Message: "is missing"})
	require.Equal(t, "Bag validation failed; bagit.txt: is missing; data/a is missing", verdict.Summary())
}
