package periodic

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// ConvertBetween converts one upper bound as AC-PC does, given the domains of both points.
func ConvertBetween(
	ctx context.Context, from *granularity.Granularity, count int64, to *granularity.Granularity, a, b Set,
) int64 {
	return conversion{newScale(from), newScale(to), a, b, count}.tighten(ctx, ranges.Infinity)
}
