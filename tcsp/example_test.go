package tcsp_test

import (
	"context"
	"fmt"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// A part lay on one shelf from day 3 until it left, and on another from its arrival until day 46.
func ExampleSolver() {
	ctx := context.Background()
	solver := tcsp.NewSolver[string]()
	left, arrived := solver.AddPoint(0), solver.AddPoint(0)
	solver.Require(tcsp.AtMost(tcsp.Origin, left, -4), "it left after day 3")
	solver.Require(tcsp.AtMost(arrived, tcsp.Origin, 45), "it arrived before day 46")
	solver.Require(tcsp.AtMost(left, arrived, 0), "it left before it arrived")

	earliest, _, _ := solver.Least(ctx, arrived, tcsp.Origin)
	fmt.Println("arrived on day", earliest, "at the earliest")

	solver.Require(tcsp.AtMost(arrived, tcsp.Origin, 2), "it was seen there on day 2")
	if found, _ := solver.Solve(ctx); !found {
		fmt.Printf("%q\n", solver.Conflict(ctx))
	}
	// Output:
	// arrived on day 4 at the earliest
	// ["it left after day 3" "it left before it arrived" "it was seen there on day 2"]
}
