package sqlfuncs

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// ResolveHook is the name under which the parser calls RESOLVE, with the database as a third argument.
// An empty one is the current database.
const ResolveHook = "resolve in"

func (p *Provider) resolve(ctx *sql.Context, unknown, replacement, database string) (sql.RowIter, error) {
	if database == "" {
		if database = ctx.GetCurrentDatabase(); database == "" {
			return nil, sql.ErrNoDatabaseSelected.New()
		}
	}
	value, _, err := timepoint.ParseSymbol(strings.TrimSpace(unknown))
	switch {
	case err != nil:
		return nil, err
	case value.Name == timepoint.Fresh:
		return nil, timepoint.ErrFresh
	case value.Kind != timepoint.Unknown:
		return nil, sqlerr.BadArgument.New("RESOLVE takes the name of an unknown first, as in '?moved', and was given '%s'", sqlerr.Excerpt(unknown))
	}
	tables, err := catalog.TablesMentioning(ctx, database, value.Name)
	if err != nil {
		return nil, err
	}
	cell, err := resolution(ctx, database, replacement)
	for i := 0; i < len(tables) && err == nil; i++ {
		err = p.replaceIn(ctx, database, tables[i], value.Name, cell)
	}
	return nil, err
}

// resolution returns the cell that an unknown becomes.
func resolution(ctx *sql.Context, database, text string) (string, error) {
	unit, err := catalog.UnitOf(ctx, database)
	if err != nil {
		return "", err
	}
	switch value, err := unit.Parse(ctx, text); {
	case text == "":
		return "", sqlerr.BadValue.New("RESOLVE takes an instant or another unknown second, and was given NULL or empty text")
	case err != nil:
		return "", err
	case value.Name == timepoint.Fresh:
		return "", timepoint.ErrFresh
	case infiniteSide(&value) != 0:
		return "", sqlerr.BadValue.New("An unknown is a finite instant, and cannot be resolved to '%s': UPDATE the row instead", unit.Format(value))
	}
	return timepoint.Type{Unit: unit}.Cell(ctx, text)
}

// replaceIn runs an UPDATE, with its triggers and privileges, over only the rows that mention the unknown.
// Names and canonical cells need no escaping.
func (p *Provider) replaceIn(ctx *sql.Context, database, tableName, unknown, cell string) error {
	table, _, err := p.Analyzer.Catalog.Table(ctx, database, tableName)
	if err != nil {
		return err
	}
	quote := sql.DefaultMySQLSchemaFormatter.QuoteIdentifier
	var assignments []string
	for _, column := range table.Schema(ctx) {
		if _, is := column.Type.(timepoint.Type); is && column.Generated == nil {
			assignments = append(assignments, fmt.Sprintf("%[1]s = IF(%[1]s = '%s', '%s', %[1]s)", quote(column.Name), unknown, cell))
		}
	}
	if assignments == nil {
		return nil
	}
	// The engine looks for triggers in the current database.
	defer ctx.SetCurrentDatabase(ctx.GetCurrentDatabase())
	ctx.SetCurrentDatabase(database)
	query := fmt.Sprintf("UPDATE %s SET %s", quote(tableName), strings.Join(assignments, ", "))
	update, _, _, flags, err := planbuilder.New(ctx, p.Analyzer.Catalog, nil).Parse(query, nil, false)
	if err != nil {
		return err
	}
	transform.Inspect(update, func(node sql.Node) bool {
		if resolved, is := node.(*plan.ResolvedTable); is {
			err = ourTable(resolved).KeepMentioning(ctx, unknown)
		}
		return err == nil
	})
	if err != nil {
		return err
	} else if update, err = p.Analyzer.Analyze(ctx, update, nil, flags); err != nil {
		return err
	}
	rows, err := p.Analyzer.ExecBuilder.Build(ctx, update, nil)
	if err != nil {
		return err
	}
	for err == nil {
		_, err = rows.Next(ctx)
	}
	if closeErr := rows.Close(ctx); errors.Is(err, io.EOF) {
		return closeErr
	}
	return err
}
