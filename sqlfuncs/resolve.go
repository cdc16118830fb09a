package sqlfuncs

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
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
	case value.Kind == timepoint.Infinity || value.Kind == timepoint.MinusInfinity:
		return "", sqlerr.BadValue.New("An unknown is a finite instant, and cannot be resolved to '%s': UPDATE the row instead", unit.Format(value))
	}
	return timepoint.Type{Unit: unit}.Cell(ctx, text)
}

// replaceIn runs an UPDATE, with its triggers and privileges, over only the rows that mention the unknown.
func (p *Provider) replaceIn(ctx *sql.Context, database, tableName, unknown, cell string) error {
	table, _, err := p.Analyzer.Catalog.Table(ctx, database, tableName)
	if err != nil {
		return err
	}
	quote := sql.DefaultMySQLSchemaFormatter.QuoteIdentifier
	var assignments []string
	for _, column := range table.Schema(ctx) {
		if _, is := column.Type.(timepoint.Holder); is && column.Generated == nil {
			assignments = append(assignments, fmt.Sprintf("%[1]s = %[1]s", quote(column.Name)))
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
	var target *catalog.Table
	transform.Inspect(update, func(node sql.Node) bool {
		if resolved, is := node.(*plan.ResolvedTable); is {
			target = ourTable(resolved)
			err = target.KeepMentioning(ctx, unknown)
		}
		return err == nil
	})
	if err != nil {
		return err
	} else if update, err = replacing(ctx, update, unknown, cell); err != nil {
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
	if closeErr := rows.Close(ctx); !errors.Is(err, io.EOF) {
		return err
	} else if closeErr != nil || cell == unknown {
		return closeErr
	}
	if kept, err := target.StillMentions(ctx, unknown); !kept || err != nil {
		return err
	}
	return sqlerr.Unsupported.New("'%s' cannot be resolved, as a trigger or a generated column of table '%s' puts it back", unknown, tableName)
}

// replacing makes each assignment of a column to itself put a cell in the place of an unknown.
func replacing(ctx *sql.Context, update sql.Node, unknown, cell string) (sql.Node, error) {
	update, _, err := transform.NodeExprs(ctx, update, func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		set, assigns := e.(*expression.SetField)
		if !assigns {
			return e, transform.SameTree, nil
		} else if _, isColumn := set.RightChild.(*expression.GetField); !isColumn {
			return e, transform.SameTree, nil
		}
		return expression.NewSetField(set.LeftChild, &cast{operand: set.RightChild, typ: set.RightChild.Type(ctx), convert: func(ctx *sql.Context, old any) (any, error) {
			text, err := timepoint.Text(ctx, old)
			return timefact.Replace(text, unknown, cell), err
		}}), transform.NewTree, nil
	})
	return update, err
}
