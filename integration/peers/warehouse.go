package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"
)

// sizes lists the numbers of rows with which tables are loaded.
var sizes = [...]int{10_000, 100_000, 1_000_000}

const (
	// base and large are positions in sizes.
	base, large  = 1, 2
	staysPerItem = 10
)

// series is one kind of table, loaded in each of the sizes.
type series struct {
	name                 string
	mariadb              bool
	unknownEnds, oneItem bool
	tables               [len(sizes)]*stays
	// costs holds the microseconds of a commit over one connection, in each round.
	costs [len(sizes)][]float64
}

// warehouse measures commits, loads and lookups of stays.
type warehouse struct {
	ctx context.Context
	settings
	servers *fleet
	results *report
}

// measure loads every table, draws the plot if one is wanted, and runs the comparisons.
func (w *warehouse) measure() (err error) {
	theirs := &series{name: "MariaDB", mariadb: true}
	known := &series{name: "known ends"}
	unknown := &series{name: "unknown ends", unknownEnds: true}
	long := &series{name: "unknown ends, one item", unknownEnds: true, oneItem: true}
	all := []*series{theirs, known, unknown, long}
	for _, s := range all {
		for size := range sizes {
			s.tables[size] = &stays{unknownEnds: s.unknownEnds}
			defer func() { err = errors.Join(err, s.tables[size].close()) }()
			if err := w.load(s, size); err != nil {
				return err
			}
		}
	}

	if w.plot != "" {
		if err := w.timeCommits(all); err != nil {
			return err
		}
		if err := plotCosts(all, w.plot); err != nil {
			return err
		}
	}

	for _, c := range comparisons(theirs, known, unknown, long) {
		err := w.compare(c.target, w.rounds, func(side int) (float64, error) {
			return []*stays{c.ours, c.theirs}[side].rate(c.do, c.connections, w.period)
		})
		if err != nil {
			return err
		}
	}
	return errors.Join(
		w.compareLoads("loading a million rows by INSERT", asRow, known, theirs),
		w.compareLoads("loading a million rows by LOAD DATA LOCAL", asLine, known, theirs),
	)
}

// comparisons lists the rates to compare, in the order in which they run.
func comparisons(theirs, known, unknown, long *series) []comparison {
	return []comparison{
		// This one goes first, before another has warmed the cache of either table.
		{
			target{"commits, unknown ends, ten times the rows, 16 connections", "100,000 rows", 0.8, 1},
			commitNextStay, maxConnections, unknown.tables[large], unknown.tables[base],
		},
		{
			target{"where was it then, 1 connection", "MariaDB", 0.75, 2},
			askWhere, 1, known.tables[base], theirs.tables[base],
		},
		{
			target{"where was it then, 16 connections", "MariaDB", 0.75, 2},
			askWhere, maxConnections, known.tables[base], theirs.tables[base],
		},
		{
			target{"commits, one item with 100,000 unknown ends, 1 connection", "10,000 items", 0.5, 1},
			commitNextStay, 1, long.tables[base], unknown.tables[base],
		},
		{
			target{"commits, known ends, 1 connection", "MariaDB", 0.75, 1.5},
			commitNextStay, 1, known.tables[base], theirs.tables[base],
		},
		{
			target{"commits, known ends, 16 connections", "MariaDB", 1, 2},
			commitNextStay, maxConnections, known.tables[base], theirs.tables[base],
		},
		{
			target{"commits, unknown ends, 16 connections", "known ends", 0.5, 0.8},
			commitNextStay, maxConnections, unknown.tables[base], known.tables[base],
		},
	}
}

// compareLoads times how long each side takes to fill its largest table from empty.
func (w *warehouse) compareLoads(work, format string, ours, theirs *series) error {
	const rounds = 3
	return w.compare(target{work, "MariaDB", 0.5, 1}, min(rounds, w.rounds), func(side int) (float64, error) {
		took, err := []*series{ours, theirs}[side].fill(large, format)
		return float64(sizes[large]) / took.Seconds(), err
	})
}

// load connects one table of a series to its server, which is a new one unless it is MariaDB, and fills it.
func (w *warehouse) load(s *series, size int) (err error) {
	progress(fmt.Sprintf("Loading %d rows: %s", sizes[size], s.name))
	address := os.Getenv("MEANWHILE_MARIADB")
	if !s.mariadb {
		address, err = w.servers.start(w.ctx)
	} else if address == "" {
		err = errors.New("MEANWHILE_MARIADB must hold MariaDB's address: run .ci/bench")
	}

	if err == nil {
		err = s.tables[size].connect(w.ctx, address)
	}
	if err == nil {
		_, err = s.fill(size, asRow)
	}
	return err
}

// fill creates and loads the table of one size, and returns the time that the load took.
func (s *series) fill(size int, format string) (time.Duration, error) {
	timeType, each := "TIMEPOINT", staysPerItem
	if s.mariadb {
		timeType = "DATETIME"
	} else if s.oneItem {
		each = sizes[size]
	}
	if err := s.tables[size].create(fmt.Sprint("meanwhile_peers_", size), timeType); err != nil {
		return 0, err
	}
	return s.tables[size].load(sizes[size]/each, each, format)
}

// comparison is the same work on two tables, with the target for the ratio of their rates.
type comparison struct {
	target
	do           work
	connections  int
	ours, theirs *stays
}

// compare times the two sides alternately, so that changes in the machine's speed affect both alike, and adds the
// result to the report. Ours is side 0.
func (w *warehouse) compare(aim target, rounds int, rateOf func(side int) (float64, error)) error {
	progress("Timing " + aim.work)
	var rates [2][]float64
	var ratios []float64
	for round := range rounds {
		for _, side := range []int{round % 2, 1 - round%2} {
			rate, err := rateOf(side)
			if err != nil {
				return err
			}
			rates[side] = append(rates[side], rate)
		}
		ratios = append(ratios, rates[0][round]/rates[1][round])
	}

	*w.results = append(*w.results, result{
		target: aim,
		ratios: ratios,
		ours:   fmt.Sprintf("%.0f/s", median(rates[0])),
		theirs: fmt.Sprintf("%.0f/s", median(rates[1])),
	})
	return nil
}
