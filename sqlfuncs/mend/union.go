package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// Unions is the analyzer rule that converts both sides of each set operation to their common column types. The SQL
// engine converts most pairs of different types to text, drops collations, and sorts by the types of the left side.
func Unions(
	ctx *sql.Context, _ *analyzer.Analyzer, root sql.Node, _ *plan.Scope, _ analyzer.RuleSelector, _ *sql.QueryFlags,
) (sql.Node, transform.TreeIdentity, error) {
	r := &retyper{types: map[sql.ColumnId]sql.Type{}}
	return r.retypeQuery(ctx, root)
}

// retyper walks a plan from the leaves upward. It changes the column types of set operations, and then updates every
// reference to those columns above them.
type retyper struct {
	// hasChanged is set once a type has changed. From then on, types records the type of each column on the way up.
	hasChanged bool
	types      map[sql.ColumnId]sql.Type
}

func (r *retyper) retypeQuery(ctx *sql.Context, root sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transform.NodeWithOpaque(ctx, root, r.retypeNode)
}

func (r *retyper) retypeNode(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	if err := ctx.Err(); err != nil {
		return nil, transform.SameTree, err
	}
	switch node := node.(type) {
	case *plan.SetOp:
		return r.retypeSetOperation(ctx, node)
	case *plan.RecursiveCte:
		return r.retypeRecursiveCTE(ctx, node)
	}

	node, same, err := transform.OneNodeExpressions(ctx, node, r.retypeExpression)
	if r.hasChanged && err == nil {
		r.recordTypes(ctx, node)
	}
	return node, same, err
}

func (r *retyper) retypeExpression(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
	switch e := e.(type) {
	case *plan.Subquery:
		if query, same, err := r.retypeQuery(ctx, e.Query); err != nil || !same {
			return e.WithQuery(query), same, err
		}
	case *expression.GetField:
		return retypeField(ctx, e, r.types[e.Id()])
	}
	return e, transform.SameTree, nil
}

// recordTypes records the types of the columns that a node defines.
func (r *retyper) recordTypes(ctx *sql.Context, node sql.Node) {
	switch node := node.(type) {
	case *plan.SubqueryAlias:
		ids, columns := node.Columns(), node.Schema(ctx)
		if ids.Len() != len(columns) {
			return
		}
		position := 0
		ids.ForEach(func(id sql.ColumnId) {
			r.types[id] = columns[position].Type
			position++
		})
	case sql.Projector:
		for _, e := range node.ProjectedExprs() {
			if column, hasID := e.(sql.IdExpression); hasID && column.Id() != 0 && e.Resolved() {
				r.types[column.Id()] = e.Type(ctx)
			}
		}
	}
}

func (r *retyper) retypeSetOperation(
	ctx *sql.Context, operation *plan.SetOp,
) (sql.Node, transform.TreeIdentity, error) {
	if !operation.Resolved() {
		return operation, transform.SameTree, nil
	}
	left, right := withoutStockCasts(ctx, operation.Left()), withoutStockCasts(ctx, operation.Right())
	leftTypes, rightTypes := columnTypes(ctx, left), columnTypes(ctx, right)
	if len(leftTypes) != len(rightTypes) {
		return operation, transform.SameTree, nil
	}

	result := *operation
	identity := transform.SameTree
	if !slices.EqualFunc(leftTypes, rightTypes, func(a, b collatedType) bool { return a.typ.Equals(b.typ) }) {
		merged := mergeColumnTypes(leftTypes, rightTypes, columnTypes(ctx, operation.Left()))
		changed, err := operation.WithChildren(ctx,
			&Reshaped{UnaryNode: plan.UnaryNode{Child: left}, columns: merged},
			&Reshaped{UnaryNode: plan.UnaryNode{Child: right}, columns: merged})
		if err != nil {
			return nil, transform.SameTree, err
		}
		result, identity = *changed.(*plan.SetOp), transform.NewTree
		r.hasChanged = true
	}

	result.SortConditions = slices.Clone(result.SortConditions)
	for i, order := range result.SortConditions {
		key, same, err := retypeSortKey(ctx, result.Left(), order.Expr)
		if err != nil {
			return nil, transform.SameTree, err
		}
		result.SortConditions[i].Expr = key
		identity = identity && same
	}
	return &result, identity, nil
}

// mergeColumnTypes overwrites the types that the SQL engine chose for a set operation with the common types of its two
// sides, wherever one is known.
func mergeColumnTypes(left, right, chosen []collatedType) []collatedType {
	for i := range chosen {
		if left[i].typ.Equals(right[i].typ) {
			chosen[i] = left[i]
		} else if common, known := commonType(left[i], right[i]); known {
			chosen[i] = common
		}
	}
	return chosen
}

// retypeRecursiveCTE gives the dates and times of a recursive CTE the types that they have in its first SELECT. The SQL
// engine makes them all DATETIME(6).
func (r *retyper) retypeRecursiveCTE(
	ctx *sql.Context, cte *plan.RecursiveCte,
) (sql.Node, transform.TreeIdentity, error) {
	columns := cte.Schema(ctx).Copy()
	identity := transform.SameTree
	for i, first := range cte.Left().Schema(ctx) {
		if classOf(first.Type).hasAny(temporal) && first.Type != columns[i].Type {
			columns[i].Type = first.Type
			identity = transform.NewTree
			r.hasChanged = true
		}
	}
	return cte.WithSchema(columns), identity, nil
}

// retypeSortKey makes a key of a set operation's ORDER BY read the result's columns in their new types.
func retypeSortKey(
	ctx *sql.Context, left sql.Node, key sql.Expression,
) (sql.Expression, transform.TreeIdentity, error) {
	columns, list := left.Schema(ctx), selectList(left)

	// If ORDER BY gives the position of a literal or of an unnamed expression, the SQL engine sorts by a copy of the
	// left side's expression, and not by the column of the result.
	if _, isField := key.(*expression.GetField); !isField {
		position := slices.IndexFunc(list, func(e sql.Expression) bool { return e.String() == key.String() })
		if position >= 0 {
			column := columns[position]
			return expression.NewGetField(0, column.Type, column.Name, true), transform.NewTree, nil
		}
	}

	retype := func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		field, isField := e.(*expression.GetField)
		if !isField {
			return e, transform.SameTree, nil
		}
		position := slices.IndexFunc(list, func(selected sql.Expression) bool {
			column, hasID := selected.(sql.IdExpression)
			return hasID && column.Id() != 0 && column.Id() == field.Id()
		})
		if position < 0 {
			position = columns.IndexOfColName(field.Name())
		}
		if position < 0 {
			return e, transform.SameTree, nil
		}
		return retypeField(ctx, field, columns[position].Type)
	}
	return transform.Expr(ctx, key, retype)
}

// retypeField gives a reference to a column another type. It does nothing if that is nil.
func retypeField(
	ctx *sql.Context, field *expression.GetField, typ sql.Type,
) (sql.Expression, transform.TreeIdentity, error) {
	if typ == nil || typ.Equals(field.Type(ctx)) {
		return field, transform.SameTree, nil
	}
	retyped := expression.NewGetFieldWithTable(
		int(field.Id()), int(field.TableId()), typ, field.Database(), field.Table(), field.Name(), true)
	return retyped, transform.NewTree, nil
}

// withoutStockCasts removes the projection in which the SQL engine converts one side of a set operation.
func withoutStockCasts(ctx *sql.Context, side sql.Node) sql.Node {
	project, isProject := side.(*plan.Project)
	if !isProject || !project.Resolved() {
		return side
	}
	if slices.EqualFunc(project.Projections, project.Child.Schema(ctx), isStockCast) {
		return project.Child
	}
	return side
}

// isStockCast reports whether an expression is what that projection has for a column: a reference to it that names no
// table, either as it is or converted under the same name.
func isStockCast(e sql.Expression, column *sql.Column) bool {
	switch e := e.(type) {
	case *expression.Alias:
		return e.Name() == column.Name && e.Id() == 0 && isStockCast(e.Child, column)
	case *expression.Convert, *expression.EnumToString:
		return isStockCast(e.Children()[0], column)
	case *expression.GetField:
		return e.TableId() == 0 && e.Name() == column.Name
	}
	return false
}

// selectList returns the select list of a query, or of the left side of a set operation. It is nil if there is none.
func selectList(query sql.Node) []sql.Expression {
	switch query := query.(type) {
	case *plan.Project:
		return query.Projections
	case *plan.SetOp, *Reshaped, *plan.Distinct, *plan.Sort, *plan.Limit, *plan.Offset:
		return selectList(query.Children()[0])
	}
	return nil
}

// columnTypes returns the types of a query's columns, with their coercibilities.
func columnTypes(ctx *sql.Context, query sql.Node) (result []collatedType) {
	switch query := query.(type) {
	case *plan.SetOp:
		left := columnTypes(ctx, withoutStockCasts(ctx, query.Left()))
		right := columnTypes(ctx, withoutStockCasts(ctx, query.Right()))
		for i, column := range query.Schema(ctx) {
			result = append(result, collatedType{column.Type, min(left[i].coercibility, right[i].coercibility)})
		}
		return result
	case *Reshaped:
		return slices.Clone(query.columns)
	}

	list := selectList(query)
	for i, column := range query.Schema(ctx) {
		coercibility := columnCoercibility
		if i < len(list) {
			coercibility = collatedTypeOf(ctx, list[i]).coercibility
		}
		result = append(result, collatedType{column.Type, coercibility})
	}
	return result
}
