package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"

	"github.com/meanwhiledb/meanwhile/integration/internal/networks"
)

var solverTargets = map[networks.Family]target{
	networks.Allen:   {"COMMIT of an interval network", "Z3", 3, 10},
	networks.JobShop: {"COMMIT of a job shop", "Z3", 3, 10},
	networks.DTP:     {"COMMIT of an easy disjunctive problem", "Z3", 1, 3},
}

// compareSolvers times a commit and Z3 on each family of networks, and reports the geometric means over its seeds.
func compareSolvers(ctx context.Context, servers *fleet, results *report) (err error) {
	address, err := servers.start(ctx)
	if err != nil {
		return err
	}
	pool, err := sql.Open("mysql", "root@tcp("+address+")/")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, pool.Close()) }()

	for _, family := range networks.Families {
		progress("Solving " + family.String())
		ours, theirs := 1.0, 1.0
		for seed := range family.Seeds() {
			took, z3, err := networks.Race(ctx, pool, family, seed+1)
			if err != nil {
				return err
			}
			share := 1 / float64(family.Seeds())
			ours *= math.Pow(took.Seconds(), share)
			theirs *= math.Pow(z3.Seconds(), share)
		}
		*results = append(*results, result{
			target: solverTargets[family],
			ratios: []float64{theirs / ours},
			ours:   fmt.Sprintf("%.1f ms", 1000*ours),
			theirs: fmt.Sprintf("%.1f ms", 1000*theirs),
		})
	}
	return nil
}
