package session

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// This file connects a session to package budget, which limits the memory of a statement.

// Ledger implements [budget.Session].
func (s *Session) Ledger() *budget.Ledger { return &s.process.memory }

// Abort implements [budget.Session].
func (s *Session) Abort(reason error) { s.timer.abort(reason) }

// OnlyReads implements [budget.Session].
func (s *Session) OnlyReads() bool {
	if s.running == nil {
		return false
	}
	// A SELECT that only reads gets NULL in place of a value that is too large. A procedure's SELECT does not qualify,
	// because it may compute a condition or an assignment, where that NULL would go unnoticed.
	query, isSelect := s.running.tree.(ast.SelectStatement)
	return isSelect && query.GetInto() == nil && s.running.outer == nil
}

// chargeForPlan is called as the SQL engine plans a statement, and each of its subqueries and triggers. It fails if the
// statement was interrupted, or if its plan takes too much memory.
func chargeForPlan(ctx *sql.Context) error {
	const planBytes = 4 << 10
	s, isSession := ctx.Session.(*Session)
	if !isSession || s.running == nil {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return budget.Hold(ctx, s.running, planBytes)
}

// variableSizes tracks the memory of a connection's user variables, which outlive the statements that set them.
type variableSizes struct {
	byName map[string]int64
	total  int64
}

// resize records the size of a variable's new value. It fails if all the variables together would then exceed the
// memory limit of one statement.
func (v *variableSizes) resize(ctx *sql.Context, name string, value any) error {
	name = strings.ToLower(name)
	size := int64(budget.HashEntryBytes + len(name) + budget.Memory(value))
	growth := size - v.byName[name]
	if total := v.total + growth; growth > 0 && total > budget.MinBytes && total > budget.Limit(ctx) {
		return budget.Exceeded(budget.Limit(ctx))
	}

	if v.byName == nil {
		v.byName = map[string]int64{}
	}
	v.byName[name] = size
	v.total += growth
	return nil
}
