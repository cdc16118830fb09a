package dml

import (
	"context"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/hook"
)

// refuseOrdinaryForeignKeys refuses a portion if a foreign key without a period refers to the table, and would either
// take a split row for a deleted one or cascade into the rows that are being split.
func (p *portion) refuseOrdinaryForeignKeys(ctx *sql.Context) error {
	keys, err := p.table.GetReferencedForeignKeys(ctx)
	for _, key := range keys {
		if p.isDelete || strings.EqualFold(key.Table, p.table.Name()) {
			return sqlerr.Unsupported.New("FOR PORTION OF cannot split the parents of foreign key '%s': "+
				"refer to them with their PERIOD, or UPDATE the period's columns", key.Name)
		}
	}
	return err
}

// insertPieces inserts the parts of a row that lay outside the portion. The row has just been updated or deleted.
func (p *portion) insertPieces(ctx *sql.Context, old sql.Row) error {
	for side, position := range p.endpoints {
		if !p.isOutside(side, old[position]) {
			continue
		}
		// The piece keeps the row's endpoint on this side, and has the cut as its other endpoint.
		piece := slices.Clone(old)
		piece[p.endpoints[1-side]] = p.cuts[side].cell

		if column := p.renumberedColumn(); column >= 0 {
			number, err := p.table.GetNextAutoIncrementValue(ctx, nil)
			if err != nil {
				return err
			}
			piece[column] = number
		}
		if err := p.insert(ctx, piece); err != nil {
			return err
		}
	}
	return nil
}

// renumberedColumn returns the position of the AUTO_INCREMENT column if each piece needs a new number, and otherwise
// -1. The pieces share the number if the column belongs to a temporal key.
func (p *portion) renumberedColumn() int {
	return slices.IndexFunc(p.columns, func(column *sql.Column) bool {
		hasColumn := func(key catalog.TemporalKey) bool { return slices.Contains(key.Equal, column.Name) }
		return column.AutoIncrement && !slices.ContainsFunc(p.table.TemporalKeys(), hasColumn)
	})
}

// insert runs an INSERT of one piece, with its triggers and checks. It needs no privilege beyond those of the statement
// that split the row.
func (p *portion) insert(ctx *sql.Context, piece sql.Row) error {
	unchecked := ast.AuthInformation{AuthType: ast.AuthType_IGNORE}
	var columns ast.Columns
	var values ast.ValTuple
	for i, column := range p.columns {
		if column.Generated != nil {
			continue
		}
		literal := builtExpression{expression.NewLiteral(piece[i], column.Type)}
		columns = append(columns, ast.NewColIdent(column.Name))
		values = append(values, ast.InjectedExpr{Expression: literal, Auth: unchecked})
	}
	statement := &ast.Insert{
		Action:  ast.InsertStr,
		Table:   ast.TableName{Name: ast.NewTableIdent(p.table.Name())},
		Columns: columns,
		Rows:    &ast.AliasedValues{Values: ast.Values{values}},
		Auth:    unchecked,
	}

	restore := useDatabase(ctx, p.database())
	defer restore()
	_, _, _, err := p.runner.QueryWithBindings(ctx, hook.Portion, statement, nil, nil)
	return err
}

// builtExpression puts an expression that is already built into a syntax tree.
type builtExpression struct{ expression sql.Expression }

func (b builtExpression) WithResolvedChildren(context.Context, []any) (any, error) {
	return b.expression, nil
}
