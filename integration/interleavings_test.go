package integration

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const defaultInterleavings = 150

var (
	interleavings     = flag.Uint64("interleavings", defaultInterleavings, "how many schedules to compare with MariaDB")
	firstInterleaving = flag.Uint64("first-interleaving", 0, "the seed of the first of those schedules")
)

// Seeded schedules of two to four connections give the same rows, counts, errors and waits as in MariaDB, with
// innodb_snapshot_isolation off. Each step sends one statement to both servers, and compares them once every statement
// has finished or waits for a lock. A schedule ends early if it meets a difference that docs/transactions.md lists.
//
// The test needs a MariaDB on loopback, where root has no password and nobody else waits for a row lock. It replaces
// one database there.
func TestInterleavingsMatchMariaDB(t *testing.T) {
	t.Parallel()
	address := mariaDBAddress(t)
	servers := steppedPair{ours: newSteppedMeanwhile(t), theirs: newSteppedMariaDB(t, address)}

	var total comparedCounts
	endings := map[ending]int{}
	for i := range *interleavings {
		seed := *firstInterleaving + i
		run := servers.compare(drawSchedule(seed))
		total.add(run.counts)
		endings[run.ending]++
		if run.ending == disagreed {
			t.Errorf("seed %d, %s:\n%s", seed, run.played.level, strings.Join(servers.shrink(run).trace, "\n"))
		}
	}
	servers.theirs.observer.must("DROP DATABASE " + interleavingsDatabase)
	t.Logf("%d schedules compared %+v, and ended so: %v", *interleavings, total, endings)

	if *interleavings < defaultInterleavings {
		return // So few schedules need not be typical.
	}
	schedules := int(*interleavings)
	require.Greater(t, endings[completed], schedules/2, "schedules compared to their end")
	require.Greater(t, total.steps, schedules*scheduleLength*3/5, "steps")
	require.Greater(t, total.waits, schedules, "waits")
	require.Greater(t, total.errors, schedules, "errors")
	require.Greater(t, total.deadlocks, schedules/10, "deadlocks")
	require.Greater(t, total.deadlocks, 2*endings[otherVictim], "deadlocks with the same victim")
}

// comparedCounts says how much was found equal on the two servers.
type comparedCounts struct{ steps, waits, deadlocks, errors int }

func (c *comparedCounts) add(other comparedCounts) {
	c.steps += other.steps
	c.waits += other.waits
	c.deadlocks += other.deadlocks
	c.errors += other.errors
}

type steppedPair struct {
	ours   *steppedServer
	theirs steppedMariaDB
}

// scheduleRun is the comparison of one schedule.
type scheduleRun struct {
	steppedPair
	// played holds the steps that were sent, and trace what came of each.
	played schedule
	trace  []string
	counts comparedCounts
	ending ending

	sessions [maxConnections]sessionState
	// last is the step before the one that is being compared.
	last stepPair
}

// stepPair is what one step did on both servers.
type stepPair struct {
	scheduleStep
	ours, theirs stepResult
	// waits lists those that InnoDB has after the step, and cycle those that formed a deadlock in it.
	waits, cycle []innoDBWait
}

func (p stepPair) agrees() bool { return p.ours.String() == p.theirs.String() }

func (p steppedPair) compare(s schedule) *scheduleRun {
	p.ours.reset(s.level)
	p.theirs.reset(s.level)
	defer p.ours.rollBackAll()
	defer p.theirs.rollBackAll()

	run := &scheduleRun{steppedPair: p, played: schedule{level: s.level}}
	for _, step := range s.steps {
		if p.ours.isBusy(step.connection) || run.avoids(step) {
			continue
		}
		run.ending = run.play(step)
		if run.ending != goesOn {
			return run
		}
	}

	run.ending = completed
	if ours, theirs := p.ours.tables(), p.theirs.tables(); ours != theirs {
		run.ending = disagreed
		run.trace = append(run.trace, "tables here: "+ours, "in MariaDB:  "+theirs)
	}
	return run
}

// play sends a step to both servers, and compares them.
func (r *scheduleRun) play(step scheduleStep) ending {
	r.played.steps = append(r.played.steps, step)
	r.sessions[step.connection].send(step.statement)
	now := stepPair{scheduleStep: step, ours: r.ours.run(step), theirs: r.theirs.run(step)}
	now.waits, now.cycle = r.theirs.waitsAfter(now.theirs)
	if known := r.knownDifference(now); known != goesOn {
		return known
	}
	if !now.agrees() {
		r.trace = append(r.trace, step.String(),
			fmt.Sprint("here:    ", now.ours, " ", now.ours.waits),
			fmt.Sprint("MariaDB: ", now.theirs, " ", now.theirs.waits, " ", now.cycle))
		return disagreed
	}

	r.trace = append(r.trace, fmt.Sprint(step, " -- ", now.ours))
	r.count(now)
	r.remember(now)
	return goesOn
}

func (r *scheduleRun) count(now stepPair) {
	r.counts.steps++
	if now.ours.waits[now.connection] != "" {
		r.counts.waits++
	}
	for _, outcome := range now.ours.finished {
		if outcome == deadlockOutcome {
			r.counts.deadlocks++
		} else if strings.HasPrefix(outcome, "error") {
			r.counts.errors++
		}
	}
}

// shrink leaves out each step without which the servers still disagree.
func (p steppedPair) shrink(failed *scheduleRun) *scheduleRun {
	for i := len(failed.played.steps) - 1; i >= 0; i = min(i, len(failed.played.steps)) - 1 {
		shorter := schedule{failed.played.level, slices.Delete(slices.Clone(failed.played.steps), i, i+1)}
		if again := p.compare(shorter); again.ending == disagreed {
			failed = again
		}
	}
	return failed
}
