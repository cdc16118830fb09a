package catalog

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Verify reads the whole store, and reports each way in which the rows, the indexes and the witness disagree. It
// returns how many rows there are.
//
// It first looks up every entry that each row must have, and counts those by space. It then counts all keys of each
// space: any surplus belongs to no row.
func (s *Store) Verify(ctx *sql.Context, report func(problem string)) (rows int64, err error) {
	tx, err := s.transactions.Begin(ctx, nil)
	if err != nil {
		return 0, err
	}
	defer tx.Close()
	v := verifier{
		ctx: ctx, tx: tx, report: report,
		accounted: map[schema.Space]int64{}, owners: map[schema.Space]string{},
	}

	err = v.each(schema.DatabasesSpan(), func(key, _ []byte) error { return v.verifyDatabase(schema.DatabaseAt(key)) })
	if err := v.reportDamage("the list of databases", err); err != nil {
		return 0, err
	}
	if v.incomplete {
		return v.rows, nil // The entries of the rows that were not read would all seem to belong to no row.
	}

	err = v.exemptUncommittedSpaces()
	if err == nil {
		err = v.findStrayKeys()
	}
	return v.rows, v.reportDamage("the keys outside the tables", err)
}

type verifier struct {
	ctx    *sql.Context
	tx     *txn.Tx
	report func(problem string)

	rows int64
	// accounted counts, for each space, the keys there that were found to belong to a row.
	accounted map[schema.Space]int64
	// owners names the table of each space that is in use. The name is empty for a space whose keys are not checked.
	owners map[schema.Space]string
	// incomplete is set once a damaged block has ended the check of some part.
	incomplete bool
}

// each visits the stored keys of a span until visit returns an error.
func (v *verifier) each(span storage.Span, visit func(key, value []byte) error) error {
	return storage.Each(v.tx.Snapshot(), span, storage.Ascending, func(key, value []byte) (bool, error) {
		return true, visit(key, value)
	})
}

// reportDamage reports a part of the store whose check ended at a damaged block, so that the other parts can still be
// checked. It returns any other error.
func (v *verifier) reportDamage(part string, err error) error {
	if !errors.Is(err, storage.ErrDamaged) {
		return err
	}
	v.report(part + ": a bad block keeps it from being read whole")
	v.incomplete = true
	return nil
}

func (v *verifier) verifyDatabase(name string) error {
	database, err := v.tx.ExistingDatabase(name)
	if err != nil {
		return v.reportDamage(name, err)
	}
	v.owners[database.Space] = ""

	for _, table := range database.Tables() {
		if err := v.reportDamage(database.Name+"."+table.Name, v.verifyTable(database, table)); err != nil {
			return err
		}
		v.rows += v.accounted[table.Rows]
	}
	return nil
}

func (v *verifier) verifyTable(database *schema.Database, table *schema.Table) error {
	name := database.Name + "." + table.Name
	noteZoneless(v.ctx, table)
	for _, space := range table.Spaces() {
		v.owners[space] = name
	}

	return v.each(table.Rows.Span(), func(key, value []byte) error {
		v.accounted[table.Rows]++
		cells, err := table.Decode(v.ctx, value)
		if errors.Is(err, codec.ErrCorrupt) {
			v.report(fmt.Sprintf("%s: the row under key %x is damaged", name, schema.Suffix(key)))
			return nil
		}
		problems, err := v.rowProblems(database, table, storedRow{schema.Suffix(key), cells})
		for _, problem := range problems {
			v.report(fmt.Sprintf("%s: row %s: %s", name, v.describeRow(table, cells), problem))
		}
		return errors.Join(err, v.ctx.Err())
	})
}

func (v *verifier) describeRow(table *schema.Table, cells sql.Row) string {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = check.CellText(v.ctx, table.Types[i], cell)
	}
	return fmt.Sprintf("%q", sqlerr.Excerpt(strings.Join(texts, ", ")))
}

// rowProblems checks a row's key, its entries in the indexes and in the witness, and its constraints.
func (v *verifier) rowProblems(database *schema.Database, table *schema.Table, row storedRow) ([]string, error) {
	var problems []string
	if table.Primary != nil {
		key, err := table.Primary.Parts.Append(v.ctx, nil, row.cells)
		if err != nil {
			return nil, err
		}
		if !bytes.HasPrefix(row.key, key) {
			problems = append(problems, "it is stored under another primary key")
		}
	}

	indexed, err := entriesFor(v.ctx, table, row)
	if err != nil {
		return nil, err
	}
	expected, broken, err := check.WitnessEntries(v.ctx, database, v.tx.Snapshot(), table, row.key, row.cells)
	if err != nil {
		return nil, err
	}
	for _, indexEntry := range indexed[1:] {
		expected = append(expected, indexEntry.Write)
	}

	for _, wanted := range expected {
		space := schema.SpaceOf(wanted.Key)
		stored, err := v.tx.Snapshot().Get(wanted.Key)
		if err != nil {
			return nil, err
		}
		if stored != nil {
			v.accounted[space]++
		}
		if !bytes.Equal(stored, wanted.Value) {
			problems = append(problems, "its entry in "+table.NameOf(space)+" is missing or wrong")
		}
	}
	return append(problems, broken...), nil
}

// exemptUncommittedSpaces accepts the spaces of backfills and temporary tables. They belong to running servers, or a
// crash has left them and the next server will drop them.
func (v *verifier) exemptUncommittedSpaces() error {
	backfillsErr := v.each(schema.UnownedMarksSpan(), func(key, _ []byte) error {
		v.owners[schema.SpaceOf(key)] = ""
		return nil
	})
	temporariesErr := v.each(schema.HiddenSpan(""), func(key, _ []byte) error {
		hidden, err := v.tx.ExistingDatabase(schema.DatabaseAt(key))
		if err != nil {
			return err
		}
		v.owners[hidden.Space] = ""
		for _, table := range hidden.Tables() {
			for _, space := range table.Spaces() {
				v.owners[space] = ""
			}
		}
		return nil
	})
	return errors.Join(backfillsErr, temporariesErr)
}

// findStrayKeys reports the keys that belong to no table or to no row.
func (v *verifier) findStrayKeys() error {
	found := map[schema.Space]int64{}
	err := v.each(schema.SpacesSpan(), func(key, _ []byte) error {
		found[schema.SpaceOf(key)]++
		return v.ctx.Err()
	})

	for _, space := range slices.Sorted(maps.Keys(found)) {
		owner, owned := v.owners[space]
		surplus := found[space] - v.accounted[space]
		switch {
		case !owned:
			v.report(fmt.Sprintf("%d keys in space %d belong to no table", found[space], space))
		case surplus > 0 && owner != "":
			v.report(fmt.Sprintf("%s: %d entries in space %d belong to no row", owner, surplus, space))
		}
	}
	return err
}
