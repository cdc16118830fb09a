// Peers times Meanwhile beside MariaDB and Z3, on workloads that it generates. Run it through .ci/bench, which starts
// a MariaDB for it.
//
// Each result is a ratio of two speeds that were measured in the same run, so it depends little on the machine. The
// report compares each ratio with a bar, the least that is acceptable, and with a goal.
//
// Start reading at warehouse.go for the comparisons with MariaDB, and at solvers.go for those with Z3.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"
)

// settings are the flags.
type settings struct {
	only, plot string
	rounds     int
	// period is how long one side of a ratio runs before the other does.
	period time.Duration
}

func main() {
	var given settings
	flag.StringVar(&given.only, "only", "", "run one `part`: stays or solvers")
	flag.StringVar(&given.plot, "plot", "", "`file` (.svg or .png) for the plot of cost against size")
	flag.IntVar(&given.rounds, "rounds", 9, "`number` of times that each side of a ratio is timed")
	flag.DurationVar(&given.period, "turn", time.Second, "`length` of each timing")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "Usage: .ci/bench [flags]")
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}

	if err := run(given); err != nil {
		fmt.Fprintln(os.Stderr, "peers:", err)
		os.Exit(1)
	}
}

func run(given settings) (err error) {
	if !slices.Contains([]string{"", "stays", "solvers"}, given.only) || given.rounds < 1 || given.period <= 0 {
		return errors.New("-only takes stays or solvers, and -rounds and -turn must be positive")
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	servers, err := newFleet(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, servers.close()) }()

	var results report
	if given.only != "solvers" {
		err = (&warehouse{ctx: ctx, settings: given, servers: servers, results: &results}).measure()
	}
	if given.only != "stays" && err == nil {
		err = compareSolvers(ctx, servers, &results)
	}
	if err == nil {
		fmt.Printf("%s\n\nPeak resident memory of any server: %s\n", results.table(), servers.peakMemory())
	}
	return err
}

func progress(doing string) { fmt.Fprintln(os.Stderr, doing+" ...") }
