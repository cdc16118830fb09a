package integration

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// INSERT IGNORE stores exactly the rows that break no key, taken in order. The statements are long and the table has no
// triggers, which enables two shortcuts: caching the empty key ranges, and taking no savepoint between rows.
func TestInsertIgnoreKeepsExactlyTheRowsThatFit(t *testing.T) {
	t.Parallel()
	type stay struct{ part, start, end, id int }
	c := newInstance(t).connect(t)
	random := rand.New(rand.NewPCG(1, 1))
	c.must("CREATE TABLE stay (part INT, s TIMEPOINT(INTEGER), e TIMEPOINT(INTEGER), id INT UNIQUE, " +
		"PERIOD FOR valid (s, e), PRIMARY KEY (part, valid WITHOUT OVERLAPS))")

	var kept []stay
	var want []string
	for range 4 {
		var rows []string
		for part := range 300 {
			for range random.IntN(3) * random.IntN(2) {
				start := random.IntN(12)
				next := stay{part, start, start + 1 + random.IntN(5), random.IntN(5000)}
				rows = append(rows, fmt.Sprintf("(%d, %d, %d, %d)", next.part, next.start, next.end, next.id))
				conflicts := func(s stay) bool {
					return s.id == next.id || s.part == part && s.start < next.end && next.start < s.end
				}
				if !slices.ContainsFunc(kept, conflicts) {
					kept = append(kept, next)
					want = append(want, fmt.Sprintf("%d|%d|%d|%d", next.part, next.start, next.end, next.id))
				}
			}
		}
		c.must("INSERT IGNORE INTO stay VALUES " + strings.Join(rows, ","))
		require.ElementsMatch(t, want, c.must("SELECT * FROM stay"))
	}
}
