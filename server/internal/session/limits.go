package session

import (
	"crypto/sha256"
	"math"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/meanwhiledb/meanwhile/internal/budget"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

var statementMemoryVariable = &sql.MysqlSystemVariable{
	Name:    budget.Variable,
	Scope:   sql.GetMysqlScope(sql.SystemVariableScope_Both),
	Dynamic: true,
	Type:    types.NewSystemIntType(budget.Variable, budget.MinBytes, math.MaxInt64/2, false),
	Default: int64(budget.DefaultBytes),
}

var _ budget.Session = (*Session)(nil)

// Ledger implements [budget.Session].
func (s *Session) Ledger() *budget.Ledger { return &s.process.memory }

// Abort implements [budget.Session].
func (s *Session) Abort(reason error) { s.alarm.abort(reason) }

// OnlyReads implements [budget.Session].
func (s *Session) OnlyReads() bool {
	if s.running == nil {
		return false
	}
	// A procedure computes its conditions and assignments by SELECT, and a NULL there would go unseen.
	query, isSelect := s.running.tree.(ast.SelectStatement)
	return isSelect && query.GetInto() == nil && s.running.outer == nil
}

// stopped is the panic that unwinds a procedure whose statement was stopped. A handler could ignore an error for ever.
type stopped struct{ reason error }

// call runs a procedure, and is where its unwinding ends.
func (e executor) call(ctx *sql.Context, node *plan.Call, row sql.Row) (rows sql.RowIter, err error) {
	if ctx.Value(delegated{}) == node {
		return nil, nil
	}
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case stopped:
			rows, err = nil, cause.reason
		default:
			panic(cause)
		}
	}()
	return e.engine.Build(delegating(ctx, node), node, row)
}

const checkPlanningID analyzer.RuleId = -11

// installCheckPlanning adds the rule to the one list that the engine's shortcuts for simple writes also run.
func installCheckPlanning() {
	rule := analyzer.Rule{Id: checkPlanningID, Apply: checkPlanning}
	analyzer.OnceAfterAll = slices.Insert(analyzer.OnceAfterAll, 0, rule)
}

// checkPlanning is an analyzer rule that runs for the statement and for each of its subqueries and triggers. It ends
// the planning of a statement that was stopped, or whose plan takes too much memory.
func checkPlanning(
	ctx *sql.Context, _ *analyzer.Analyzer, node sql.Node, _ *plan.Scope, _ analyzer.RuleSelector, _ *sql.QueryFlags,
) (sql.Node, transform.TreeIdentity, error) {
	const planBytes = 4 << 10
	session, isOurs := ctx.Session.(*Session)
	if !isOurs || session.running == nil {
		return node, transform.SameTree, nil
	}
	if err := ctx.Err(); err != nil {
		return node, transform.SameTree, err
	}
	return node, transform.SameTree, budget.Hold(ctx, session.running, planBytes)
}

// interruptBetweenRules ends the planning of a stopped statement before its next rule.
func interruptBetweenRules(a *analyzer.Analyzer) {
	for _, batch := range a.Batches {
		batch.Rules = slices.Clone(batch.Rules)
		for i, rule := range batch.Rules {
			batch.Rules[i].Apply = func(
				ctx *sql.Context, a *analyzer.Analyzer, node sql.Node, scope *plan.Scope,
				selector analyzer.RuleSelector, flags *sql.QueryFlags,
			) (sql.Node, transform.TreeIdentity, error) {
				if err := ctx.Err(); err != nil {
					return node, transform.SameTree, err
				}
				return rule.Apply(ctx, a, node, scope, selector, flags)
			}
		}
	}
}

// viewSources caches what views read, by a digest of their definitions.
var viewSources, _ = lru.New[[sha256.Size]byte, map[syntax.Source]int](16 << 10) // It fails only for a size of 0.

// EachSource tells the catalog what a view reads.
func (*Session) EachSource(view sql.ViewDefinition, visit func(database, name string, uses int) error) error {
	key := sha256.Sum256([]byte(view.SqlMode + "\x00" + view.CreateViewStatement))
	sources, isCached := viewSources.Get(key)
	if !isCached {
		var err error
		if sources, err = syntax.ViewSources(view); err != nil {
			return err
		}
		viewSources.Add(key, sources)
	}
	for source, uses := range sources {
		if err := visit(source.Database, source.Name, uses); err != nil {
			return err
		}
	}
	return nil
}
