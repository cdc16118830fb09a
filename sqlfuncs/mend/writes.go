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

// Writes wraps the stock analyzer rule that plans the rows of an INSERT. It applies [Storing] to every value that an
// INSERT, an UPDATE or a SET stores, and corrects the INSERTs in the body of a trigger.
func Writes(planRows analyzer.RuleFunc) analyzer.RuleFunc {
	return func(
		ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope,
		selector analyzer.RuleSelector, flags *sql.QueryFlags,
	) (sql.Node, transform.TreeIdentity, error) {
		switch root.(type) {
		case *plan.CreateTrigger, *plan.CreateProcedure, *plan.TriggerExecutor:
			return planRows(ctx, a, root, scope, selector, flags)
		}
		if flags == nil {
			flags = allQueryFlags()
		}

		correct := func(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
			switch node := node.(type) {
			case *plan.InsertInto:
				// The stock rule is given one INSERT at a time. Given a trigger's whole body, it would plan each
				// INSERT as if its rows began with the cells of the INSERTs before it.
				planned, err := omitDependentDefaults(ctx, node, !scope.IsEmpty())
				if err == nil {
					planned, _, err = planRows(ctx, a, planned, scope, selector, flags)
				}
				if err != nil {
					return nil, transform.SameTree, err
				}
				return correctInsert(ctx, planned.(*plan.InsertInto), scope)
			case *plan.UpdateSource:
				return convertAssignments(ctx, node, node.Ignore)
			case *plan.Set:
				return convertAssignments(ctx, node, false)
			}
			return node, transform.SameTree, nil
		}
		return transform.Node(ctx, root, correct)
	}
}

// allQueryFlags stands in for the query flags of a trigger's body, which has none. Without flags, the SQL engine does
// not plan the subqueries of a simple INSERT ... SELECT.
func allQueryFlags() *sql.QueryFlags {
	flags := new(sql.QueryFlags)
	flags.Flags.AddRange(0, 63)
	return flags
}

// convertAssignments applies [Storing] to each value that a node assigns to a column.
func convertAssignments(ctx *sql.Context, node sql.Node, lenient bool) (sql.Node, transform.TreeIdentity, error) {
	storing := Storing{Lenient: lenient, isAssignment: true}
	convert := func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		set, isAssignment := e.(*expression.SetField)
		if !isAssignment || isColumnDefault(set.RightChild) {
			return e, transform.SameTree, nil
		}
		column, isColumn := set.LeftChild.(*expression.GetField)
		if !isColumn {
			return e, transform.SameTree, nil
		}
		value := storing.Into(ctx, column.Type(ctx), set.RightChild)
		return expression.NewSetField(column, value), transform.NewTree, nil
	}
	return transform.OneNodeExpressions(ctx, node, convert)
}

func isColumnDefault(e sql.Expression) bool {
	switch e.(type) {
	case *expression.Wrapper, *sql.ColumnDefaultValue:
		return true
	}
	return false
}

// omitDependentDefaults removes a column from an INSERT if every row gives it as DEFAULT, and that default reads other
// columns. Within VALUES, the SQL engine evaluates such a default on the wrong cells. For an omitted column it is
// right.
func omitDependentDefaults(ctx *sql.Context, insert *plan.InsertInto, inTrigger bool) (sql.Node, error) {
	values, hasValues := insert.Source.(*plan.Values)
	if !hasValues {
		return insert, nil
	}

	changed, rows := *insert, *values
	// mixedColumn is one that takes such a default in some rows but not in all.
	mixedColumn := ""
	for position, name := range slices.Backward(insert.ColumnNames) {
		defaults := countDependentDefaults(ctx, rows.ExpressionTuples, position)
		if defaults == len(rows.ExpressionTuples) {
			changed.ColumnNames = slices.Delete(slices.Clone(changed.ColumnNames), position, position+1)
			rows.ExpressionTuples = slices.Clone(rows.ExpressionTuples)
			for i, row := range rows.ExpressionTuples {
				rows.ExpressionTuples[i] = slices.Delete(slices.Clone(row), position, position+1)
			}
		} else if defaults > 0 {
			mixedColumn = name
		}
	}

	if mixedColumn == "" {
		return changed.WithSource(&rows), nil
	}
	if inTrigger {
		return nil, sqlerr.Unsupported.New(
			"In a trigger, column '%s' cannot take its default in only some rows: insert them one by one", mixedColumn)
	}
	return insert, nil
}

// countDependentDefaults counts the rows whose value at a position is a DEFAULT that reads other columns.
func countDependentDefaults(ctx *sql.Context, rows [][]sql.Expression, position int) (count int) {
	for _, row := range rows {
		wrapper, isDefault := row[position].(*expression.Wrapper)
		if isDefault && wrapper.Unwrap() != nil && !isConstant(ctx, wrapper.Unwrap()) {
			count++
		}
	}
	return count
}

// correctInsert corrects an INSERT whose rows the stock rule has planned. Its scope is empty unless it is in a trigger.
func correctInsert(
	ctx *sql.Context, insert *plan.InsertInto, scope *plan.Scope,
) (_ sql.Node, _ transform.TreeIdentity, err error) {
	inTrigger := !scope.IsEmpty()
	corrected := sql.Node(insert)
	if project, isProject := insert.Source.(*plan.Project); isProject {
		corrected = insert.WithSource(Storing{Lenient: insert.Ignore}.convertRows(ctx, project, inTrigger))
	}
	if !insert.OnDupExprs.HasUpdates() {
		return corrected, transform.NewTree, nil
	}

	if inTrigger {
		mark := markTriggerCells(ctx, insert, scope.Schema(ctx))
		corrected, _, err = transform.OneNodeExpressions(ctx, corrected, mark)
		if err != nil {
			return nil, transform.SameTree, err
		}
	}
	corrected, _, err = convertAssignments(ctx, corrected, insert.Ignore)
	return corrected, transform.NewTree, err
}

// convertRows converts the values that reach the projection of an INSERT. The fields of that projection report the
// types of the table's columns, so the types of the values must be taken from its child.
func (s Storing) convertRows(ctx *sql.Context, project *plan.Project, inTrigger bool) sql.Node {
	changed := *project
	changed.Projections = slices.Clone(project.Projections)
	switch source := project.Child.(type) {
	case *plan.LoadData:
		return project
	case *plan.Values:
		changed.Child = s.convertValues(ctx, source, project.Projections)
		return &changed
	}

	selected := project.Child.Schema(ctx)
	for i, projection := range project.Projections {
		if field, isField := projection.(*expression.GetField); isField {
			changed.Projections[i] = s.convert(ctx, field.Type(ctx), field, selected[field.Index()].Type)
		}
	}
	if inTrigger {
		// Above a LIMIT, a DISTINCT or a union, the projection would read the cells of the trigger's row.
		changed.Child = &Reshaped{UnaryNode: plan.UnaryNode{Child: project.Child}, dropsOuterCells: true}
	}
	return &changed
}

// convertValues returns a copy of a VALUES list in which each value has the type of the field that reads it.
func (s Storing) convertValues(ctx *sql.Context, values *plan.Values, projections []sql.Expression) *plan.Values {
	changed := *values
	changed.ExpressionTuples = slices.Clone(values.ExpressionTuples)
	for i, row := range changed.ExpressionTuples {
		changed.ExpressionTuples[i] = slices.Clone(row)
	}

	for _, projection := range projections {
		field, isField := projection.(*expression.GetField)
		if !isField {
			continue
		}
		for _, row := range changed.ExpressionTuples {
			if value := row[field.Index()]; !isColumnDefault(value) {
				row[field.Index()] = s.Into(ctx, field.Type(ctx), value)
			}
		}
	}
	return &changed
}

// triggerCell is NEW.x or OLD.x within ON DUPLICATE KEY UPDATE. The SQL engine evaluates that clause without the
// trigger's row, so [WithTriggerRow] replaces each triggerCell by its value before the INSERT runs.
type triggerCell struct {
	// Expression reads the cell by its position in the trigger's row.
	sql.Expression
}

func (c triggerCell) WithChildren(*sql.Context, ...sql.Expression) (sql.Expression, error) {
	return c, nil
}

// markTriggerCells returns a function that turns each reference to a column of the trigger's row into a [triggerCell].
func markTriggerCells(ctx *sql.Context, insert *plan.InsertInto, triggerRow sql.Schema) transform.ExprFunc {
	// In INSERT ... VALUES (...) AS new, the alias hides the trigger's NEW.
	valuesAlias := ""
	transform.InspectUp(ctx, insert.Source, func(_ *sql.Context, node sql.Node) bool {
		values, isValues := node.(*plan.Values)
		if isValues {
			valuesAlias = values.AliasName
		}
		return isValues
	})

	return func(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		field, isField := e.(*expression.GetField)
		if !isField || strings.EqualFold(valuesAlias, field.Table()) {
			return e, transform.SameTree, nil
		}
		for position, column := range slices.Backward(triggerRow) {
			if strings.EqualFold(column.Source, field.Table()) && strings.EqualFold(column.Name, field.Name()) {
				return triggerCell{field.WithIndex(position)}, transform.NewTree, nil
			}
		}
		return e, transform.SameTree, nil
	}
}

// WithTriggerRow puts the values of a trigger's row into the ON DUPLICATE KEY UPDATE of an INSERT in the trigger's
// body. It returns [transform.SameTree] if that reads none of them.
func WithTriggerRow(ctx *sql.Context, insert *plan.InsertInto, row sql.Row) (sql.Node, transform.TreeIdentity, error) {
	fill := func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if _, isTriggerCell := e.(triggerCell); !isTriggerCell {
			return e, transform.SameTree, nil
		}
		value, err := e.Eval(ctx, row)
		return expression.NewLiteral(value, e.Type(ctx)), transform.NewTree, err
	}
	return transform.OneNodeExpressions(ctx, insert, fill)
}
