package periodic_test

import (
	"context"
	"fmt"
	"time"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/periodic"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Day 0 is a Thursday. Which days lie two business days after a Thursday or a Friday?
func ExampleSet_Shift() {
	ctx := context.Background()
	business, _ := granularity.Calendar("business_day", 24*time.Hour)
	lateInTheWeek, _ := granularity.Every(7, ranges.Between(0, 1))
	sent, _ := periodic.InTicks(ctx, lateInTheWeek)
	delivered, _ := sent.Shift(ctx, business, ranges.Range{Low: 2, High: 2})
	for run := range delivered.Runs(0) {
		fmt.Println(run)
		if run.Low > 14 {
			break
		}
	}
	// Output:
	// [4,5]
	// [11,12]
	// [18,19]
}

// A parcel is sent on or after day 0, a Thursday. It arrives one business day later, but at least three days later.
func ExampleAC() {
	const sent, delivered tcsp.Point = 1, 2
	business, _ := granularity.Calendar("business_day", 24*time.Hour)
	network, _ := periodic.AC(context.Background(), tcsp.All(
		tcsp.AtMost(tcsp.Origin, sent, 0),
		tcsp.TicksApart(business, tcsp.Shifted{Point: sent}, tcsp.Shifted{Point: delivered}, ranges.Between(1, 1)),
		tcsp.AtMost(sent, delivered, -3),
	))
	fmt.Println(network.Least(sent))
	fmt.Println(network.Least(delivered))
	// Output:
	// 1 true
	// 4 true
}

// Two business days and then three more make a week, whichever day they start on.
func ExampleACPC() {
	ordered, sent, delivered := tcsp.Shifted{Point: 1}, tcsp.Shifted{Point: 2}, tcsp.Shifted{Point: 3}
	business, _ := granularity.Calendar("business_day", 24*time.Hour)
	network, _ := periodic.ACPC(context.Background(), tcsp.All(
		tcsp.TicksApart(business, ordered, sent, ranges.Between(2, 2)),
		tcsp.TicksApart(business, sent, delivered, ranges.Between(3, 3)),
	))
	fmt.Println(network.Gaps(delivered.Point, ordered.Point))
	// Output: {[7,7]}
}

func ExampleConvert() {
	business, _ := granularity.Calendar("business_day", time.Second)
	hours, _ := granularity.Calendar("hour", time.Second)
	fmt.Println(periodic.Convert(context.Background(), business, ranges.Range{Low: 1, High: 1}, hours))
	// Output: [1,95] <nil>
}
