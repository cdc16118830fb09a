package catalog

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Verify reads the whole store, and reports each way in which rows, indexes and the witness disagree. It
// returns how many rows there are.
func (s *Store) Verify(ctx *sql.Context, report func(problem string)) (rows int64, err error) {
	tx, err := s.Begin(ctx, nil)
	if err != nil {
		return 0, err
	}
	defer tx.Close()
	v := verifier{
		ctx: ctx, from: tx.core.Snapshot(), report: report,
		expected: map[schema.Space]int64{}, owners: map[schema.Space]string{},
	}
	err = storage.Each(v.from, schema.DatabasesSpan(), storage.Ascending, func(key, _ []byte) (bool, error) {
		name := schema.DatabaseAt(key)
		database, err := tx.core.ExistingDatabase(name)
		if err != nil {
			return true, v.passOverDamage(name, err)
		}
		v.owners[database.Space] = ""
		for _, table := range database.Tables() {
			if err := v.passOverDamage(database.Name+"."+table.Name, v.table(database, table)); err != nil {
				return false, err
			}
			rows += v.expected[table.Rows]
		}
		return true, nil
	})
	if err := v.passOverDamage("the list of databases", err); err != nil {
		return 0, err
	}
	if v.incomplete {
		return rows, nil // The entries of the rows that were not read would all seem to be strays.
	}
	err = v.passOverUnfinished(tx)
	if err == nil {
		err = v.strays()
	}
	return rows, v.passOverDamage("the keys outside the tables", err)
}

// passOverDamage reports a part of the store that has a bad block, and returns any other error.
func (v *verifier) passOverDamage(part string, err error) error {
	if !errors.Is(err, storage.ErrDamaged) {
		return err
	}
	v.report(part + ": a bad block keeps it from being read whole")
	v.incomplete = true
	return nil
}

// passOverUnfinished accepts the drafts and temporary tables of running servers, and those that a crash has left.
func (v *verifier) passOverUnfinished(tx *Tx) error {
	err := storage.Each(v.from, schema.DraftsSpan(), storage.Ascending, func(key, _ []byte) (bool, error) {
		v.owners[schema.SpaceOf(key)] = ""
		return true, nil
	})
	return errors.Join(err, storage.Each(v.from, schema.HiddenSpan(""), storage.Ascending, func(key, _ []byte) (bool, error) {
		hidden, err := tx.core.ExistingDatabase(schema.DatabaseAt(key))
		if err != nil {
			return false, err
		}
		v.owners[hidden.Space] = ""
		for _, table := range hidden.Tables() {
			for _, space := range table.Spaces() {
				v.owners[space] = ""
			}
		}
		return true, nil
	}))
}

type verifier struct {
	ctx    *sql.Context
	from   storage.Reader
	report func(problem string)
	// expected counts, for each space, the entries that rows were found to have there.
	expected map[schema.Space]int64
	// owners names the table of each space in use, or is empty for a database's own.
	owners map[schema.Space]string
	// incomplete is set once a bad block has ended the check of some part.
	incomplete bool
}

func (v *verifier) table(database *schema.Database, table *schema.Table) error {
	name := database.Name + "." + table.Name
	noteZoneless(v.ctx, table)
	for _, space := range table.Spaces() {
		v.owners[space] = name
	}
	return storage.Each(v.from, table.Rows.Span(), storage.Ascending, func(key, value []byte) (bool, error) {
		v.expected[table.Rows]++
		cells, err := table.Decode(v.ctx, value)
		if errors.Is(err, codec.ErrCorrupt) {
			v.report(fmt.Sprintf("%s: the row under key %x is damaged", name, schema.Suffix(key)))
			return true, nil
		}
		problems, err := v.row(database, table, storedRow{schema.Suffix(key), cells})
		for _, problem := range problems {
			v.report(fmt.Sprintf("%s: row %s: %s", name, v.describe(table, cells), problem))
		}
		return true, errors.Join(err, v.ctx.Err())
	})
}

func (v *verifier) describe(table *schema.Table, cells sql.Row) string {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = check.CellText(v.ctx, table.Types[i], cell)
	}
	return fmt.Sprintf("%q", sqlerr.Excerpt(strings.Join(texts, ", ")))
}

func (v *verifier) row(database *schema.Database, table *schema.Table, row storedRow) (problems []string, err error) {
	if table.Primary != nil {
		if key, err := table.Primary.Parts.Append(v.ctx, nil, row.cells); err != nil {
			return nil, err
		} else if !bytes.HasPrefix(row.key, key) {
			problems = append(problems, "it is stored under another primary key")
		}
	}
	indexed, err := entriesFor(v.ctx, table, row)
	if err != nil {
		return nil, err
	}
	entries, broken, err := check.WitnessEntries(v.ctx, database, v.from, table, row.key, row.cells)
	if err != nil {
		return nil, err
	}
	for _, own := range indexed[1:] {
		entries = append(entries, own.Write)
	}
	for _, wanted := range entries {
		space := schema.SpaceOf(wanted.Key)
		stored, err := v.from.Get(wanted.Key)
		if err != nil {
			return nil, err
		} else if stored != nil {
			v.expected[space]++
		}
		if !bytes.Equal(stored, wanted.Value) {
			problems = append(problems, "its entry in "+table.NameOf(space)+" is missing or wrong")
		}
	}
	return append(problems, broken...), nil
}

// strays reports the entries that no row accounts for.
func (v *verifier) strays() error {
	var spaces []schema.Space
	found := map[schema.Space]int64{}
	err := storage.Each(v.from, schema.SpacesSpan(), storage.Ascending, func(key, _ []byte) (bool, error) {
		space := schema.SpaceOf(key)
		if found[space]++; found[space] == 1 {
			spaces = append(spaces, space)
		}
		return true, v.ctx.Err()
	})
	for _, space := range spaces {
		if owner, owned := v.owners[space]; !owned {
			v.report(fmt.Sprintf("%d keys in space %d belong to no table", found[space], space))
		} else if extra := found[space] - v.expected[space]; extra > 0 && owner != "" {
			v.report(fmt.Sprintf("%s: %d entries in space %d belong to no row", owner, extra, space))
		}
	}
	return err
}
