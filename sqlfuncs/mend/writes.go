package mend

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Writes wraps the analyzer rule that builds the rows of an INSERT, and mends how all statements store values.
func Writes(buildRows analyzer.RuleFunc) analyzer.RuleFunc {
	return func(ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope, selector analyzer.RuleSelector, flags *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
		switch root.(type) {
		case *plan.CreateTrigger, *plan.CreateProcedure, *plan.TriggerExecutor:
			return buildRows(ctx, a, root, scope, selector, flags)
		}
		if flags == nil {
			flags = everyFlag()
		}
		return transform.Node(ctx, root, func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
			switch node := node.(type) {
			case *plan.InsertInto:
				// The rule gets one INSERT at a time. It would plan each in a trigger with the cells of those before it.
				built, err := withoutDependentDefaults(ctx, node, !scope.IsEmpty())
				if err == nil {
					built, _, err = buildRows(ctx, a, built, scope, selector, flags)
				}
				if err != nil {
					return nil, transform.SameTree, err
				}
				return mendInsert(ctx, built.(*plan.InsertInto), scope)
			case *plan.UpdateSource:
				return transform.OneNodeExpressions(ctx, node, Storing{Lenient: node.Ignore, assigns: true}.assignment)
			case *plan.Set:
				return transform.OneNodeExpressions(ctx, node, Storing{assigns: true}.assignment)
			}
			return node, transform.SameTree, nil
		})
	}
}

// everyFlag stands for the flags that a trigger's body lacks. Without any, the engine leaves the subqueries of a
// plain INSERT ... SELECT unplanned.
func everyFlag() *sql.QueryFlags {
	flags := new(sql.QueryFlags)
	flags.Flags.AddRange(0, 63)
	return flags
}

func (s Storing) assignment(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
	if set, is := e.(*expression.SetField); is && !isDefault(set.RightChild) {
		if cell, is := set.LeftChild.(*expression.GetField); is {
			return expression.NewSetField(cell, s.Into(ctx, cell.Type(ctx), set.RightChild)), transform.NewTree, nil
		}
	}
	return e, transform.SameTree, nil
}

func isDefault(e sql.Expression) bool {
	switch e.(type) {
	case *expression.Wrapper, *sql.ColumnDefaultValue:
		return true
	}
	return false
}

// withoutDependentDefaults leaves out of an INSERT each column whose value is DEFAULT, if that reads other columns.
// Among VALUES the engine would have it read the wrong cells.
func withoutDependentDefaults(ctx *sql.Context, insert *plan.InsertInto, inTrigger bool) (sql.Node, error) {
	values, listed := insert.Source.(*plan.Values)
	if !listed {
		return insert, nil
	}
	changed, rows, mixed := *insert, *values, ""
	for at, name := range slices.Backward(insert.ColumnNames) {
		dependent := 0
		for _, row := range rows.ExpressionTuples {
			if wrapper, is := row[at].(*expression.Wrapper); is && wrapper.Unwrap() != nil && !isConstant(ctx, wrapper.Unwrap()) {
				dependent++
			}
		}
		if dependent == len(rows.ExpressionTuples) {
			changed.ColumnNames = slices.Delete(slices.Clone(changed.ColumnNames), at, at+1)
			rows.ExpressionTuples = slices.Clone(rows.ExpressionTuples)
			for i, row := range rows.ExpressionTuples {
				rows.ExpressionTuples[i] = slices.Delete(slices.Clone(row), at, at+1)
			}
		} else if dependent > 0 {
			mixed = name
		}
	}
	if mixed != "" && inTrigger {
		return nil, sqlerr.Unsupported.New("In a trigger, column '%s' cannot take its default in only some rows: insert them one by one", mixed)
	} else if mixed != "" {
		return insert, nil
	}
	return changed.WithSource(&rows), nil
}

func mendInsert(ctx *sql.Context, insert *plan.InsertInto, scope *plan.Scope) (_ sql.Node, _ transform.TreeIdentity, err error) {
	mended := sql.Node(insert)
	if project, is := insert.Source.(*plan.Project); is {
		mended = insert.WithSource(Storing{Lenient: insert.Ignore}.rows(ctx, project, !scope.IsEmpty()))
	}
	if !insert.OnDupExprs.HasUpdates() {
		return mended, transform.NewTree, nil
	} else if !scope.IsEmpty() {
		if mended, _, err = transform.OneNodeExpressions(ctx, mended, triggerCells(ctx, insert, scope.Schema(ctx))); err != nil {
			return nil, transform.SameTree, err
		}
	}
	mended, _, err = transform.OneNodeExpressions(ctx, mended, Storing{Lenient: insert.Ignore, assigns: true}.assignment)
	return mended, transform.NewTree, err
}

// rows converts what the projection of an INSERT reads. Its fields have the types of the columns, not of the values.
func (s Storing) rows(ctx *sql.Context, project *plan.Project, inTrigger bool) sql.Node {
	changed := *project
	changed.Projections = slices.Clone(project.Projections)
	values, listed := project.Child.(*plan.Values)
	var given sql.Schema
	if listed {
		rows := *values
		rows.ExpressionTuples = slices.Clone(values.ExpressionTuples)
		for i, row := range rows.ExpressionTuples {
			rows.ExpressionTuples[i] = slices.Clone(row)
		}
		values, changed.Child = &rows, &rows
	} else if _, loads := project.Child.(*plan.LoadData); loads {
		return project
	} else {
		given = project.Child.Schema(ctx)
	}
	if inTrigger && !listed {
		// Under a LIMIT, a DISTINCT or a union, the projection would read the trigger's row.
		changed.Child = &Reshaped{UnaryNode: plan.UnaryNode{Child: project.Child}, bare: true}
	}
	for i, cell := range project.Projections {
		field, is := cell.(*expression.GetField)
		if !is {
			continue
		} else if !listed {
			changed.Projections[i] = s.convert(ctx, field.Type(ctx), field, given[field.Index()].Type)
			continue
		}
		for _, row := range values.ExpressionTuples {
			if value := row[field.Index()]; !isDefault(value) {
				row[field.Index()] = s.Into(ctx, field.Type(ctx), value)
			}
		}
	}
	return &changed
}

// triggerCell is NEW.x or OLD.x within ON DUPLICATE KEY UPDATE, where the engine has no trigger's row to read.
type triggerCell struct {
	// Expression is the field, by its position in that row.
	sql.Expression
}

func (c triggerCell) WithChildren(*sql.Context, ...sql.Expression) (sql.Expression, error) {
	return c, nil
}

func triggerCells(ctx *sql.Context, insert *plan.InsertInto, triggering sql.Schema) transform.ExprFunc {
	alias := ""
	transform.InspectUp(ctx, insert.Source, func(_ *sql.Context, node sql.Node) bool {
		values, is := node.(*plan.Values)
		if is {
			alias = values.AliasName
		}
		return is
	})
	return func(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if e, is := e.(*expression.GetField); is {
			for at, column := range slices.Backward(triggering) {
				if strings.EqualFold(column.Source, e.Table()) && strings.EqualFold(column.Name, e.Name()) && !strings.EqualFold(alias, e.Table()) {
					return triggerCell{e.WithIndex(at)}, transform.NewTree, nil
				}
			}
		}
		return e, transform.SameTree, nil
	}
}

// WithTriggerRow fills a trigger's row into an INSERT of its body, and reports whether that needed it.
func WithTriggerRow(ctx *sql.Context, insert *plan.InsertInto, row sql.Row) (sql.Node, transform.TreeIdentity, error) {
	return transform.OneNodeExpressions(ctx, insert, func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if _, is := e.(triggerCell); !is {
			return e, transform.SameTree, nil
		}
		value, err := e.Eval(ctx, row)
		return expression.NewLiteral(value, e.Type(ctx)), transform.NewTree, err
	})
}
