package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// Unions is the analyzer rule that gives the sides of each set operation their common types. The engine makes text of
// most unlike types, drops collations, and sorts by the types of the left side.
func Unions(ctx *sql.Context, _ *analyzer.Analyzer, root sql.Node, _ *plan.Scope, _ analyzer.RuleSelector, _ *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
	return (&retyping{types: map[sql.ColumnId]sql.Type{}}).query(ctx, root)
}

// retyping passes the types of columns upward, once those of a set operation have changed.
type retyping struct {
	began bool
	types map[sql.ColumnId]sql.Type
}

func (r *retyping) query(ctx *sql.Context, root sql.Node) (sql.Node, transform.TreeIdentity, error) {
	return transform.NodeWithOpaque(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
		if err := ctx.Err(); err != nil {
			return nil, transform.SameTree, err
		}
		if operation, is := node.(*plan.SetOp); is {
			return r.setOperation(ctx, operation)
		}
		if recursive, is := node.(*plan.RecursiveCte); is {
			return r.recursion(ctx, recursive)
		}
		node, same, err := transform.OneNodeExpressions(ctx, node, r.expression)
		if r.began && err == nil {
			r.note(ctx, node)
		}
		return node, same, err
	})
}

func (r *retyping) expression(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
	switch e := e.(type) {
	case *plan.Subquery:
		if query, same, err := r.query(ctx, e.Query); err != nil || !same {
			return e.WithQuery(query), same, err
		}
	case *expression.GetField:
		return retyped(ctx, e, r.types[e.Id()])
	}
	return e, transform.SameTree, nil
}

// note records the types of the columns that a node makes.
func (r *retyping) note(ctx *sql.Context, node sql.Node) {
	switch node := node.(type) {
	case *plan.SubqueryAlias:
		r.noteAll(node.Columns(), node.Schema(ctx))
	case sql.Projector:
		for _, e := range node.ProjectedExprs() {
			if named, is := e.(sql.IdExpression); is && named.Id() != 0 && e.Resolved() {
				r.types[named.Id()] = e.Type(ctx)
			}
		}
	}
}

func (r *retyping) noteAll(ids sql.ColSet, columns sql.Schema) {
	if ids.Len() == len(columns) {
		ids.ForEach(func(id sql.ColumnId) { r.types[id], columns = columns[0].Type, columns[1:] })
	}
}

func (r *retyping) setOperation(ctx *sql.Context, operation *plan.SetOp) (sql.Node, transform.TreeIdentity, error) {
	sides := []sql.Node{withoutMerge(ctx, operation.Left()), withoutMerge(ctx, operation.Right())}
	if !operation.Resolved() {
		return operation, transform.SameTree, nil
	}
	left, right, merged := columnsOf(ctx, sides[0]), columnsOf(ctx, sides[1]), columnsOf(ctx, operation.Left())
	if len(left) != len(right) {
		return operation, transform.SameTree, nil
	}
	result, same := *operation, transform.TreeIdentity(slices.EqualFunc(left, right, func(a, b shape) bool { return a.typ.Equals(b.typ) }))
	if !same {
		for i := range merged {
			if left[i].typ.Equals(right[i].typ) {
				merged[i] = left[i]
			} else if both, known := common(left[i], right[i]); known {
				merged[i] = both
			}
		}
		changed, err := operation.WithChildren(ctx, &Reshaped{UnaryNode: plan.UnaryNode{Child: sides[0]}, columns: merged},
			&Reshaped{UnaryNode: plan.UnaryNode{Child: sides[1]}, columns: merged})
		if err != nil {
			return nil, transform.SameTree, err
		}
		result, r.began = *changed.(*plan.SetOp), true
	}
	result.SortConditions = slices.Clone(result.SortConditions)
	for i, order := range result.SortConditions {
		key, unchanged, err := sortKey(ctx, result.Left(), order.Expr)
		if err != nil {
			return nil, transform.SameTree, err
		}
		result.SortConditions[i].Expr, same = key, same && unchanged
	}
	return &result, same, nil
}

// recursion gives the times in a recursive table the types of its first rows, which the engine makes DATETIME(6).
func (r *retyping) recursion(ctx *sql.Context, table *plan.RecursiveCte) (sql.Node, transform.TreeIdentity, error) {
	columns, same := table.Schema(ctx).Copy(), transform.SameTree
	for i, first := range table.Left().Schema(ctx) {
		if classOf(first.Type).meets(temporal) && first.Type != columns[i].Type {
			columns[i].Type, same, r.began = first.Type, transform.NewTree, true
		}
	}
	return table.WithSchema(columns), same, nil
}

// sortKey has a key of ORDER BY read the columns of a set operation in their types. Given the position of a literal
// or of an expression without a name, the engine would compute that again.
func sortKey(ctx *sql.Context, left sql.Node, key sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
	columns, list := left.Schema(ctx), selected(left)
	if _, isField := key.(*expression.GetField); !isField {
		if at := slices.IndexFunc(list, func(e sql.Expression) bool { return e.String() == key.String() }); at >= 0 {
			return expression.NewGetField(0, columns[at].Type, columns[at].Name, true), transform.NewTree, nil
		}
	}
	return transform.Expr(ctx, key, func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		field, is := e.(*expression.GetField)
		if !is {
			return e, transform.SameTree, nil
		}
		at := slices.IndexFunc(list, func(e sql.Expression) bool {
			named, is := e.(sql.IdExpression)
			return is && named.Id() != 0 && named.Id() == field.Id()
		})
		if at < 0 {
			at = columns.IndexOfColName(field.Name())
		}
		if at < 0 {
			return e, transform.SameTree, nil
		}
		return retyped(ctx, field, columns[at].Type)
	})
}

func retyped(ctx *sql.Context, field *expression.GetField, typ sql.Type) (sql.Expression, transform.TreeIdentity, error) {
	if typ == nil || typ.Equals(field.Type(ctx)) {
		return field, transform.SameTree, nil
	}
	return expression.NewGetFieldWithTable(int(field.Id()), int(field.TableId()), typ, field.Database(), field.Table(), field.Name(), true), transform.NewTree, nil
}

// withoutMerge drops the projection in which the engine converts a side of a set operation.
func withoutMerge(ctx *sql.Context, side sql.Node) sql.Node {
	project, is := side.(*plan.Project)
	if is && project.Resolved() && slices.EqualFunc(project.Projections, project.Child.Schema(ctx), isMerged) {
		return project.Child
	}
	return side
}

// isMerged reports whether an expression is a column of no table, as it is or converted under its own name.
func isMerged(e sql.Expression, column *sql.Column) bool {
	switch e := e.(type) {
	case *expression.Alias:
		return e.Name() == column.Name && e.Id() == 0 && isMerged(e.Child, column)
	case *expression.Convert, *expression.EnumToString:
		return isMerged(e.Children()[0], column)
	case *expression.GetField:
		return e.TableId() == 0 && e.Name() == column.Name
	}
	return false
}

// selected returns a query's select list, or that of its first side, if it has one.
func selected(query sql.Node) []sql.Expression {
	switch query := query.(type) {
	case *plan.Project:
		return query.Projections
	case *plan.SetOp, *Reshaped, *plan.Distinct, *plan.Sort, *plan.Limit, *plan.Offset:
		return selected(query.Children()[0])
	}
	return nil
}

func columnsOf(ctx *sql.Context, query sql.Node) (shapes []shape) {
	if operation, is := query.(*plan.SetOp); is {
		left, right := columnsOf(ctx, withoutMerge(ctx, operation.Left())), columnsOf(ctx, withoutMerge(ctx, operation.Right()))
		for i, column := range query.Schema(ctx) {
			shapes = append(shapes, shape{column.Type, min(left[i].coercibility, right[i].coercibility)})
		}
		return shapes
	} else if reshaped, is := query.(*Reshaped); is {
		return slices.Clone(reshaped.columns)
	}
	list := selected(query)
	for i, column := range query.Schema(ctx) {
		if shapes = append(shapes, shape{column.Type, ofColumn}); i < len(list) {
			shapes[i].coercibility = shapeOf(ctx, list[i]).coercibility
		}
	}
	return shapes
}
