package dml

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// prepareTrigger prepares the body of a trigger, and the tables on whose rows it fires.
func prepareTrigger(ctx *sql.Context, trigger *plan.TriggerExecutor, tables ...*catalog.Table) {
	seeAllWrites(ctx, trigger.Right())
	if trigger.TriggerTime != plan.BeforeTrigger {
		return
	}
	// A BEFORE trigger may change the cells from which generated columns were computed.
	for _, table := range tables {
		table.Regenerate()
	}
}

// reader is a question or a table function. By default it reads the state in which its statement was planned.
type reader interface {
	SeeAllWrites()
}

// seeAllWrites makes the body of a trigger read everything that was written before each firing.
func seeAllWrites(ctx *sql.Context, node sql.Node) {
	switch node := node.(type) {
	case reader:
		node.SeeAllWrites()
	case *plan.InsertInto:
		seeAllWrites(ctx, node.Source)
	}

	children := node.Children()
	for _, child := range children {
		seeAllWrites(ctx, child)
	}
	if len(children) == 0 {
		if table := firstTable(node); table != nil {
			table.SeeAllWrites()
		}
	}

	for _, e := range expr.OfNode(node) {
		sql.Inspect(ctx, e, func(ctx *sql.Context, part sql.Expression) bool {
			switch part := part.(type) {
			case reader:
				part.SeeAllWrites()
			case *plan.Subquery:
				seeAllWrites(ctx, part.Query)
			}
			return true
		})
	}
}

// withoutTriggers returns the node whose rows a chain of triggers fires on.
func withoutTriggers(node sql.Node) sql.Node {
	if trigger, isTrigger := node.(*plan.TriggerExecutor); isTrigger {
		return withoutTriggers(trigger.Left())
	}
	return node
}

// useDatabase makes a database the current one, and returns a function that restores the previous one. The SQL engine
// looks for a table's triggers only in the current database.
func useDatabase(ctx *sql.Context, database string) (restore func()) {
	previous := ctx.GetCurrentDatabase()
	ctx.SetCurrentDatabase(database)
	return func() { ctx.SetCurrentDatabase(previous) }
}
