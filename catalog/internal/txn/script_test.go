package txn_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/storage"
)

// TestScripts runs the files in testdata/scripts. Each interleaves a few transactions, and prints the read sets and
// the outcome of their commits. testdata/README.md explains the commands and the output.
//
// Each script runs among 10 and among 1,000 unrelated rows, and must print the same both times. That pins invariant C6
// of the commit protocol: a commit's read sets are local.
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata/scripts", func(t *testing.T, path string) {
		for _, unrelated := range []int{10, 1000} {
			t.Run(fmt.Sprintf("among %d rows", unrelated), func(t *testing.T) {
				s := newTestStore(t)
				s.insertUnrelated(unrelated)
				datadriven.RunTest(t, path, s.runBlock)
			})
		}
	})
}

// insertUnrelated adds stays that no script touches. Half are of part 7, which the scripts use, but lie much later.
// The others are of other parts, at the times that the scripts use, and have an unknown end.
func (s *testStore) insertUnrelated(count int) {
	var rows []string
	for n := 1000; len(rows) < count; n += 2 {
		rows = append(rows,
			fmt.Sprintf("(%d, 7, '%d', '%d')", n, n, n+1),
			fmt.Sprintf("(%d, %d, '10', '?end%d')", n+1, n, n))
	}
	s.setUp([]string{"INSERT INTO stay VALUES " + strings.Join(rows, ", ")})
}

// setUp runs each statement in a transaction of its own.
func (s *testStore) setUp(statements []string) {
	for _, statement := range statements {
		s.alone(func(*sql.Context) error {
			_, err := s.execute(setupName, statement)
			return err
		})
	}
}

func (s *testStore) runBlock(t *testing.T, block *datadriven.TestData) string {
	lines := strings.Split(block.Input, "\n")
	switch block.Cmd {
	case "setup":
		s.setUp(lines)
		return ""
	case "run":
		return s.run(lines)
	case "commit":
		report := commitReport{testStore: s, showsSpans: block.HasArg("spans")}
		block.MaybeScanArgs(t, "race", &report.racers)
		block.MaybeScanArgs(t, "waiting", &report.waiter)
		return report.observe(block.CmdArgs[0].Key)
	default:
		block.Fatalf(t, "unknown command %q", block.Cmd)
		return ""
	}
}

// run runs lines of the form "name: statement", and prints the rows of queries and any errors.
func (s *testStore) run(lines []string) string {
	var output strings.Builder
	for _, line := range lines {
		name, statement, _ := strings.Cut(line, ": ")
		rows, err := s.execute(name, statement)
		if err != nil {
			fmt.Fprintf(&output, "%s: %s\n", name, outcome(err))
		} else if strings.HasPrefix(statement, "SELECT") {
			fmt.Fprintf(&output, "%s: %v\n", name, rows)
		}
	}
	return output.String()
}

// outcome describes the result of a commit, or the error of a statement.
func outcome(err error) string {
	switch {
	case err == nil:
		return "committed"
	case errors.Is(err, catalog.ErrConflict):
		return "conflict"
	case errors.Is(err, context.DeadlineExceeded):
		return "still waiting"
	default:
		return "refused: " + sql.CastSQLError(err).Message
	}
}

// commitReport describes each batch that one commit gives to the storage engine.
type commitReport struct {
	*testStore
	showsSpans bool
	// racers names the transactions that commit between an attempt's check and its batch, one for each attempt.
	racers []string
	// waiter names a transaction that tries the same after the last racer, and is expected to wait.
	waiter string

	attempts int
	output   strings.Builder
}

func (r *commitReport) observe(name string) string {
	r.engine.intercept = r.onBatch
	err := r.commit(r.t.Context(), name)
	r.engine.intercept = nil

	r.printf("%s: %s", name, outcome(err))
	return r.output.String()
}

func (r *commitReport) printf(format string, arguments ...any) {
	fmt.Fprintf(&r.output, format+"\n", arguments...)
}

func (r *commitReport) onBatch(batch storage.Batch, apply func() error) error {
	if len(batch.Writes) == 0 {
		err := apply()
		r.printf("own read set alone: %s", verdict(err, "unchanged", "changed"))
		return err
	}

	r.attempts++
	r.printf("attempt %d", r.attempts)
	if r.showsSpans {
		r.printReadSet("own read set", batch.Premises[0])
		r.printReadSet("check's read set", batch.Premises[1])
	}
	r.race()

	err := apply()
	r.printf("  batch %s", verdict(err, "stored", "rejected"))
	return err
}

func verdict(err error, ifHeld, ifConflict string) string {
	if errors.Is(err, storage.ErrConflict) {
		return ifConflict
	}
	if err != nil {
		return err.Error()
	}
	return ifHeld
}

func (r *commitReport) printReadSet(title string, readSet storage.Premise) {
	r.printf("  %s:", title)
	keys := newKeyPrinter(r.t, readSet.Snapshot)
	for _, span := range readSet.Spans {
		r.printf("    %s", keys.span(span))
	}
}

// race lets the next racer commit, or else the waiter try to.
func (r *commitReport) race() {
	ctx, name := r.t.Context(), r.waiter
	switch {
	case len(r.racers) > 0:
		name, r.racers = r.racers[0], r.racers[1:]
	case name != "":
		// The waiter runs on the goroutine of the commit that it waits for, so it must give up.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, 100*time.Millisecond)
		defer cancel()
	default:
		return
	}
	r.printf("  meanwhile %s: %s", name, outcome(r.commit(ctx, name)))
}
