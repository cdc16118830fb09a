package syntax

import (
	"context"
	"fmt"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// ResetPersist is RESET PERSIST. It appears in the tree as an [ast.InjectedStatement].
type ResetPersist struct {
	// Name is empty if all persisted variables are to be removed.
	Name     string
	IfExists bool
}

// WithResolvedChildren is called only if the SQL engine plans the statement itself.
func (*ResetPersist) WithResolvedChildren(context.Context, []any) (any, error) {
	return nil, sqlerr.Unsupported.New("RESET PERSIST cannot be run here")
}

// IsResetPersist reports whether a statement is RESET PERSIST.
func IsResetPersist(statement ast.Statement) bool {
	injected, _ := statement.(ast.InjectedStatement)
	_, isReset := injected.Statement.(*ResetPersist)
	return isReset
}

// startsWithResetPersist reports whether the first statement of the text is RESET PERSIST.
func (x *extender) startsWithResetPersist() bool {
	p := clauseParser{tokens: x.tokens}
	return p.accept("reset", "persist")
}

// resetPersist reads all the tokens as one statement.
func (p *clauseParser) resetPersist() ast.Injectable {
	const usage = "RESET PERSIST [[IF EXISTS] name]"
	p.accept("reset", "persist")
	reset := &ResetPersist{IfExists: p.accept("if", "exists")}
	if reset.IfExists || !p.atEnd() {
		reset.Name = p.name(usage)
	}
	p.expect(p.atEnd(), "the end", usage)
	return reset
}

// completePersist supplies what the stock parser and the SQL engine lack for the persisted assignments of a SET.
func (w *walker) completePersist(set *ast.Set) {
	// As in MySQL, PERSIST and GLOBAL also cover the later assignments that name no scope, up to the next keyword.
	inherited := ast.SetScope_None
	for _, assignment := range set.Exprs {
		name := assignment.Name
		switch {
		case assignment.Scope == ast.SetScope_None:
			if name.Qualifier.IsEmpty() {
				assignment.Scope = inherited
			}
		case isServerWide(assignment.Scope) && w.followsScopeKeyword(name):
			inherited = assignment.Scope
		case isServerWide(inherited) && w.followsScopeKeyword(name):
			inherited = ast.SetScope_None
		}

		if isPersistent(assignment.Scope) {
			resolvePersisted(assignment)
		}
	}
}

func isServerWide(scope ast.SetScope) bool {
	return scope == ast.SetScope_Global || isPersistent(scope)
}

func isPersistent(scope ast.SetScope) bool {
	return scope == ast.SetScope_Persist || scope == ast.SetScope_PersistOnly
}

// followsScopeKeyword tells PERSIST name from @@PERSIST.name, for which the stock parser gives the same tree.
func (w *walker) followsScopeKeyword(name *ast.ColName) bool {
	w.source.tokenize()
	tokens := w.source.tokens
	for i := 1; i < len(tokens); i++ {
		switch tokens[i-1].Kind {
		case ast.PERSIST, ast.PERSIST_ONLY, ast.GLOBAL, ast.SESSION, ast.LOCAL:
			if name.Name.EqualString(tokens[i].Text) {
				return true
			}
		}
	}
	return false
}

// resolvePersisted replaces DEFAULT by the variable's default, and has an unknown variable refused. The SQL engine does
// both only for SET GLOBAL.
func resolvePersisted(assignment *ast.SetVarExpr) {
	variable, _, _ := sql.SystemVariables.GetGlobal(assignment.Name.Name.String())
	if variable == nil {
		assignment.Scope = ast.SetScope_Global
		return
	}
	if _, isDefault := assignment.Expr.(*ast.Default); !isDefault {
		return
	}

	text := fmt.Append(nil, variable.GetDefault())
	switch variable.GetDefault().(type) {
	case string, float64:
		assignment.Expr = ast.NewStrVal(text)
	default:
		assignment.Expr = ast.NewIntVal(text)
	}
}
