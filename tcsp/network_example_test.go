package tcsp_test

import (
	"context"
	"fmt"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// Each of two legs takes up to a day by air, or 10 to 11 days by road. The algorithms differ in how much they derive.
func ExampleNetwork_Tighten() {
	for _, algorithm := range []tcsp.Algorithm{tcsp.ULT, tcsp.LPC, tcsp.PC} {
		network := tcsp.NewNetwork()
		left, changed, arrived := network.AddPoint(), network.AddPoint(), network.AddPoint()
		leg := ranges.Between(0, 1).Union(ranges.Between(10, 11))
		network.Constrain(changed, left, leg)
		network.Constrain(arrived, changed, leg)
		network.Constrain(arrived, left, ranges.Between(1, 15))
		if consistent, err := network.Tighten(context.Background(), algorithm); consistent && err == nil {
			fmt.Println(algorithm, network.Gaps(arrived, left))
		}
	}
	// Output:
	// ult {[1,15]}
	// lpc {[1,12]}
	// pc {[1,2], [10,12]}
}

// Distances narrow a relation, and a relation narrows a date.
func ExampleNetwork() {
	network := tcsp.NewNetwork()
	left, arrived, counted := network.AddPoint(), network.AddPoint(), network.AddPoint()
	move, audit := tcsp.Between(left, arrived), network.AddPeriod()
	network.Constrain(left, tcsp.Origin, ranges.Between(3, 5))
	network.Constrain(arrived, left, ranges.Between(2, 4))
	network.Relate(tcsp.At(counted), tcsp.During, move)
	network.Relate(tcsp.At(counted), tcsp.Starts, audit)
	if consistent, err := network.Tighten(context.Background(), tcsp.LPC2); consistent && err == nil {
		fmt.Println("counted on", network.Gaps(counted, tcsp.Origin))
		fmt.Println("the audit is to the move:", network.Relations(audit, move))
	}
	// Output:
	// counted on {[4,8]}
	// the audit is to the move: during,finishes,overlapped_by
}

func ExampleNetwork_Require() {
	network := tcsp.NewNetwork()
	x, y := network.AddPoint(), network.AddPoint()
	whole := network.Require(tcsp.Any(
		tcsp.All(tcsp.AtMost(x, tcsp.Origin, 3), tcsp.AtMost(x, y, 0)),
		tcsp.AtMost(tcsp.Origin, x, -10),
	))
	fmt.Println(whole, network.Pairs())
	// Output: false [{1 0 {(-inf,3], [10,inf)}}]
}

func ExampleParseAlgorithm() {
	fmt.Println(tcsp.ParseAlgorithm("ULT-2"))
	_, err := tcsp.ParseAlgorithm("fast")
	fmt.Println(err)
	// Output:
	// ult-2 <nil>
	// 'fast' is no algorithm: use pc, dpc, ult, ult-2, dult, lpc, lpc-2, dlpc, plpc
}
