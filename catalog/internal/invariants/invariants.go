// Package invariants holds self-checks that are too costly for production. The build tag "invariants" turns them on:
//
//	go test -tags gms_pure_go,invariants ./catalog/check/... ./integration -run 'Scripts|Invariants'
//
// A caller tests the constant [Enabled] first, so without the tag the compiler removes the call.
//
// A failed check ends the process. An error or a panic would reach the client as a failed statement, which a test that
// expects some statements to fail could overlook.
package invariants

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// CheckWitnesses ends the process unless the latest stored witness of each named database is a world. Like the verify
// command, it requires that every row has its mentions and timeline entries, that there are no others, and that every
// enforced constraint holds. It reads every row of the databases, since a rule may start from any table.
func CheckWitnesses(store storage.Engine, schemas *schema.Cache, databases []string) {
	problems, err := findProblems(store, schemas, databases)

	// A store that cannot be read says nothing about the witness.
	unreadable := errors.Is(err, storage.ErrUnavailable) ||
		errors.Is(err, storage.ErrSnapshotGone) ||
		errors.Is(err, storage.ErrDamaged)
	if err != nil && !unreadable {
		problems = append(problems, err.Error())
	}

	if len(problems) > 0 {
		fmt.Fprintf(os.Stderr, "invariant violated: the witness is not a world after a commit to %q:\n%s\n\n%s",
			databases, strings.Join(problems, "\n"), debug.Stack())
		os.Exit(2)
	}
}

func findProblems(store storage.Engine, schemas *schema.Cache, databases []string) ([]string, error) {
	// The statement's own context could be cancelled, and would be charged for the work.
	ctx := sql.NewContext(context.Background())
	state, err := store.Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	defer state.Release()

	v := verifier{ctx: ctx, state: state, accounted: map[schema.Space]int{}}
	for _, name := range databases {
		database, err := schemas.Load(state, name)
		if err != nil {
			return v.problems, err
		}
		if database == nil {
			continue // It has been dropped.
		}
		for _, table := range database.Tables() {
			if err := v.verifyTable(database, table); err != nil {
				return v.problems, err
			}
		}
	}
	return v.problems, nil
}

type verifier struct {
	ctx   *sql.Context
	state storage.Reader
	// accounted counts, for each space, the stored entries that belong to a row.
	accounted map[schema.Space]int
	problems  []string
}

func (v *verifier) verifyTable(database *schema.Database, table *schema.Table) error {
	err := storage.Each(v.state, table.Rows.Span(), storage.Ascending, func(key, value []byte) (bool, error) {
		cells, err := table.Decode(v.ctx, value)
		if err != nil {
			return false, err
		}
		return true, v.verifyRow(database, table, schema.Suffix(key), cells)
	})
	if err != nil || table.Mentions == 0 {
		return err
	}

	for _, timeline := range table.Timelines {
		if err := v.findStrayEntries(table, timeline.Space); err != nil {
			return err
		}
	}
	return v.findStrayEntries(table, table.Mentions)
}

func (v *verifier) verifyRow(database *schema.Database, table *schema.Table, key []byte, cells sql.Row) error {
	entries, problems, err := check.WitnessEntries(v.ctx, database, v.state, table, key, cells)
	if err != nil {
		return err
	}

	for _, wanted := range entries {
		space := schema.SpaceOf(wanted.Key)
		stored, err := v.state.Get(wanted.Key)
		if err != nil {
			return err
		}
		if stored != nil {
			v.accounted[space]++
		}
		if !bytes.Equal(stored, wanted.Value) {
			problems = append(problems, "its entry in "+table.NameOf(space)+" is missing or wrong")
		}
	}

	for _, problem := range problems {
		v.problems = append(v.problems, check.DescribeRow(v.ctx, table, cells)+": "+problem)
	}
	return nil
}

// findStrayEntries must run after all rows of the table have been verified.
func (v *verifier) findStrayEntries(table *schema.Table, space schema.Space) error {
	stored := 0
	err := storage.Each(v.state, space.Span(), storage.Ascending, func(_, _ []byte) (bool, error) {
		stored++
		return true, nil
	})
	if strays := stored - v.accounted[space]; strays > 0 {
		problem := fmt.Sprintf("%s: %d entries in %s belong to no row", table.Name, strays, table.NameOf(space))
		v.problems = append(v.problems, problem)
	}
	return err
}
