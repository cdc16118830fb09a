package sqlfuncs

import (
	"context"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// requirePlainDeletes refuses a portion where an ordinary foreign key would take a split row for a deleted one, or
// would cascade into the rows being split.
func (p *portion) requirePlainDeletes(ctx *sql.Context) error {
	keys, err := p.table.GetReferencedForeignKeys(ctx)
	for _, key := range keys {
		if p.deletes || strings.EqualFold(key.Table, p.table.Name()) {
			return sqlerr.Unsupported.New("FOR PORTION OF cannot split the parents of foreign key '%s': refer to them with their PERIOD, or UPDATE the period's columns", key.Name)
		}
	}
	return err
}

// insertPieces inserts what a row that was just updated or deleted had outside the portion.
func (p *portion) insertPieces(ctx *sql.Context, old sql.Row) error {
	for side, position := range p.ends {
		if !p.splits(side, old[position]) {
			continue
		}
		piece := slices.Clone(old)
		if piece[p.ends[1-side]] = p.cuts[side].cell; p.renumbered() >= 0 {
			number, err := p.table.GetNextAutoIncrementValue(ctx, nil)
			if piece[p.renumbered()] = number; err != nil {
				return err
			}
		}
		if err := p.insert(ctx, piece); err != nil {
			return err
		}
	}
	return nil
}

// renumbered returns the position of the AUTO_INCREMENT column, or -1 if there is none or a temporal key has it.
func (p *portion) renumbered() int {
	return slices.IndexFunc(p.columns, func(column *sql.Column) bool {
		return column.AutoIncrement && !slices.ContainsFunc(p.table.TemporalKeys(), func(key catalog.TemporalKey) bool {
			return slices.Contains(key.Equal, column.Name)
		})
	})
}

// insert runs an INSERT, with its triggers and checks, under the privileges of the statement that split the row.
func (p *portion) insert(ctx *sql.Context, piece sql.Row) error {
	statement := &ast.Insert{Action: ast.InsertStr, Table: ast.TableName{Name: ast.NewTableIdent(p.table.Name())}, Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE}}
	var values ast.ValTuple
	for i, column := range p.columns {
		if column.Generated == nil {
			statement.Columns = append(statement.Columns, ast.NewColIdent(column.Name))
			values = append(values, ast.InjectedExpr{Expression: ready{expression.NewLiteral(piece[i], column.Type)}, Auth: statement.Auth})
		}
	}
	statement.Rows = &ast.AliasedValues{Values: ast.Values{values}}
	// The engine looks for triggers in the current database.
	defer ctx.SetCurrentDatabase(ctx.GetCurrentDatabase())
	ctx.SetCurrentDatabase(p.database())
	_, _, _, err := p.runner.QueryWithBindings(ctx, PortionHook, statement, nil, nil)
	return err
}

// ready is an expression that stands in a tree as it is.
type ready struct{ expression sql.Expression }

func (r ready) WithResolvedChildren(context.Context, []any) (any, error) { return r.expression, nil }
