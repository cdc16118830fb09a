// Package safeupdate implements sql_safe_updates, which the SQL engine ignores. It judges a statement by its parsed
// tree and its tables' indexes, and does not look at the plan.
package safeupdate

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lookup"
)

// Check refuses an UPDATE or a DELETE that has neither a LIMIT nor a condition on the first column of an index.
func Check(ctx *sql.Context, tree ast.Statement) error {
	var tables ast.TableExprs
	var filter *ast.Where
	var limit *ast.Limit
	switch tree := tree.(type) {
	case *ast.Update:
		tables, filter, limit = tree.TableExprs, tree.Where, tree.Limit
	case *ast.Delete:
		tables, filter, limit = tree.TableExprs, tree.Where, tree.Limit
	}
	if tables == nil || limit != nil {
		return nil
	}

	keys, err := leadingKeyColumns(ctx, tables)
	if err != nil {
		return err
	}
	isKey := func(name *ast.ColName) bool {
		return slices.ContainsFunc(keys, func(key keyColumn) bool { return key.isNamed(name) })
	}
	if filter != nil && restrictsKey(filter.Expr, isKey) {
		return nil
	}
	return sqlerr.UnsafeUpdate.New(
		"sql_safe_updates is on: give the statement a WHERE on a key column, or a LIMIT")
}

// keyColumn is the first column of an index, with the name that its table has in a statement.
type keyColumn struct{ table, column string }

func (k keyColumn) isNamed(name *ast.ColName) bool {
	inTable := name.Qualifier.IsEmpty() || strings.EqualFold(name.Qualifier.Name.String(), k.table)
	return inTable && name.Name.EqualString(k.column)
}

// leadingKeyColumns returns the first column of every index of a statement's tables.
func leadingKeyColumns(ctx *sql.Context, tables ast.TableExprs) (keys []keyColumn, err error) {
	err = ast.Walk(func(node ast.SQLNode) (bool, error) {
		aliased, isAliased := node.(*ast.AliasedTableExpr)
		if !isAliased {
			return true, nil
		}
		name, isTable := aliased.Expr.(ast.TableName)
		if !isTable {
			return false, nil
		}
		table, err := lookup.Table(ctx, name)
		if table == nil {
			return false, err
		}

		alias := aliased.As
		if alias.IsEmpty() {
			alias = name.Name
		}
		indexes, err := table.GetIndexes(ctx)
		for _, index := range indexes {
			first := index.Expressions()[0]
			keys = append(keys, keyColumn{alias.String(), first[strings.LastIndexByte(first, '.')+1:]})
		}
		return false, err
	}, tables)
	return keys, err
}
