package dml

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// Resolve implements CALL RESOLVE. It replaces an unknown by an instant or by another unknown, in every cell of a
// database that mentions it. An empty name means the current database.
func Resolve(ctx *sql.Context, a *analyzer.Analyzer, database, unknown, replacement string) error {
	database = cmp.Or(database, ctx.GetCurrentDatabase())
	if database == "" {
		return sql.ErrNoDatabaseSelected.New()
	}
	name, err := parseUnknown(unknown)
	if err != nil {
		return err
	}
	tables, err := catalog.TablesMentioning(ctx, database, name)
	if err != nil {
		return err
	}
	cell, err := parseReplacement(ctx, database, replacement)
	if err != nil {
		return err
	}

	r := resolution{analyzer: a, database: database, unknown: name, replacement: cell}
	for _, table := range tables {
		if err := r.updateTable(ctx, table); err != nil {
			return err
		}
	}
	return nil
}

// parseUnknown returns the canonical name of the unknown to resolve.
func parseUnknown(text string) (string, error) {
	value, _, err := timepoint.ParseSymbol(strings.TrimSpace(text))
	switch {
	case err != nil:
		return "", err
	case value.Name == timepoint.Fresh:
		return "", timepoint.ErrFresh
	case value.Kind != timepoint.Unknown:
		return "", sqlerr.BadArgument.New(
			"RESOLVE takes the name of an unknown first, as in '?moved', and was given '%s'", sqlerr.Excerpt(text))
	}
	return value.Name, nil
}

// parseReplacement returns the value that replaces the unknown, as a cell stores it.
func parseReplacement(ctx *sql.Context, database, text string) (string, error) {
	unit, err := catalog.UnitOf(ctx, database)
	if err != nil {
		return "", err
	}
	value, err := unit.Parse(ctx, text)
	switch {
	case text == "":
		return "", sqlerr.BadValue.New(
			"RESOLVE takes an instant or another unknown second, and was given NULL or empty text")
	case err != nil:
		return "", err
	case value.Name == timepoint.Fresh:
		return "", timepoint.ErrFresh
	case value.Kind == timepoint.Infinity || value.Kind == timepoint.MinusInfinity:
		return "", sqlerr.BadValue.New(
			"An unknown is a finite instant, and cannot be resolved to '%s': UPDATE the row instead",
			unit.Format(value))
	}
	return timepoint.Type{Unit: unit}.Cell(ctx, text)
}

// resolution is one call of RESOLVE.
type resolution struct {
	analyzer             *analyzer.Analyzer
	database             string
	unknown, replacement string
}

// updateTable runs an UPDATE, with its triggers and its checks of privileges, over the rows that mention the unknown.
// It plans a statement that assigns each column to itself, and then narrows the scan and changes the assignments.
func (r resolution) updateTable(ctx *sql.Context, tableName string) error {
	table, _, err := r.analyzer.Catalog.Table(ctx, r.database, tableName)
	if err != nil {
		return err
	}
	query, needed := selfAssigningUpdate(tableName, table.Schema(ctx))
	if !needed {
		return nil
	}

	restore := useDatabase(ctx, r.database)
	defer restore()
	update, _, _, flags, err := planbuilder.New(ctx, r.analyzer.Catalog, nil).Parse(query, nil, false)
	if err != nil {
		return err
	}
	target, err := r.narrowScan(ctx, update)
	if err != nil {
		return err
	}
	update, _, err = transform.NodeExprs(ctx, update, r.replaceInAssignment)
	if err != nil {
		return err
	}

	if err := r.run(ctx, update, flags); err != nil {
		return err
	}
	return r.requireGone(ctx, target, tableName)
}

// selfAssigningUpdate returns an UPDATE that assigns each TIMEPOINT and TIMEFACT column to itself, except generated
// ones. No statement is needed if there is no such column.
func selfAssigningUpdate(table string, columns sql.Schema) (query string, needed bool) {
	quote := sql.DefaultMySQLSchemaFormatter.QuoteIdentifier
	var assignments []string
	for _, column := range columns {
		if _, holdsTime := column.Type.(timepoint.Holder); holdsTime && column.Generated == nil {
			assignments = append(assignments, fmt.Sprintf("%[1]s = %[1]s", quote(column.Name)))
		}
	}
	return fmt.Sprintf("UPDATE %s SET %s", quote(table), strings.Join(assignments, ", ")), assignments != nil
}

// narrowScan makes an UPDATE visit only the rows that mention the unknown, and returns its table.
func (r resolution) narrowScan(ctx *sql.Context, update sql.Node) (target *catalog.Table, err error) {
	transform.Inspect(update, func(node sql.Node) bool {
		if resolved, isTable := node.(*plan.ResolvedTable); isTable {
			target = catalogTable(resolved)
			err = target.KeepMentioning(ctx, r.unknown)
		}
		return err == nil
	})
	return target, err
}

// replaceInAssignment changes an assignment of a column to itself, so that it replaces the unknown in the old value.
func (r resolution) replaceInAssignment(
	ctx *sql.Context, e sql.Expression,
) (sql.Expression, transform.TreeIdentity, error) {
	assignment, isAssignment := e.(*expression.SetField)
	if !isAssignment {
		return e, transform.SameTree, nil
	}
	column, isColumn := assignment.RightChild.(*expression.GetField)
	if !isColumn {
		return e, transform.SameTree, nil
	}

	replace := func(ctx *sql.Context, old any) (any, error) {
		text, err := timepoint.Text(ctx, old)
		return timefact.Replace(text, r.unknown, r.replacement), err
	}
	value := &expr.Cast{Operand: column, ResultType: column.Type(ctx), Convert: replace}
	return expression.NewSetField(assignment.LeftChild, value), transform.NewTree, nil
}

// run analyzes and executes a statement.
func (r resolution) run(ctx *sql.Context, statement sql.Node, flags *sql.QueryFlags) error {
	statement, err := r.analyzer.Analyze(ctx, statement, nil, flags)
	if err != nil {
		return err
	}
	rows, err := r.analyzer.ExecBuilder.Build(ctx, statement, nil)
	if err != nil {
		return err
	}
	for err == nil {
		_, err = rows.Next(ctx)
	}

	closeErr := rows.Close(ctx)
	if !errors.Is(err, io.EOF) {
		return err
	}
	return closeErr
}

// requireGone fails if the table still mentions the unknown after its UPDATE.
func (r resolution) requireGone(ctx *sql.Context, table *catalog.Table, tableName string) error {
	if r.replacement == r.unknown {
		return nil
	}
	remains, err := table.StillMentions(ctx, r.unknown)
	if !remains || err != nil {
		return err
	}
	return sqlerr.Unsupported.New(
		"'%s' cannot be resolved, as a trigger or a generated column of table '%s' puts it back", r.unknown, tableName)
}
