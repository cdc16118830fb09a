package session

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// prepare runs PREPARE. The engine checks an ordinary statement and will execute it. Any other is kept as text, and
// EXECUTE runs it as if the client had sent it.
func (s *Session) prepare(ctx *sql.Context, f *frame, prepare *ast.Prepare) error {
	text, err := s.textToPrepare(ctx, prepare)
	if err != nil {
		return err
	}
	s.UnprepareQuery(prepare.Name)
	inner, err := syntax.Only(ctx, text)
	if err != nil {
		return err
	}
	if needsSession(inner) || inner.Parameters == 0 && s.settings(ctx).client.singleByteLiterals {
		s.prepared[strings.ToLower(prepare.Name)] = text
		err = succeed(ctx, f.result, plan.PrepareInfo{})
	} else {
		err = s.delegate(ctx, f, &ast.Prepare{Name: prepare.Name, Expr: inner.Text})
	}
	if err != nil {
		return err
	}
	s.PrepareQuery(prepare.Name, inner.Tree)
	warnIgnored(ctx, inner.Ignored...)
	return nil
}

func (s *Session) textToPrepare(ctx *sql.Context, prepare *ast.Prepare) (string, error) {
	name, isVariable := strings.CutPrefix(prepare.Expr, "@")
	if !isVariable {
		return prepare.Expr, nil
	}
	_, value, err := s.GetUserVariable(ctx, name)
	if err != nil || value == nil {
		return "NULL", err
	}
	value, _, err = types.LongText.Convert(ctx, value)
	text, _ := value.(string)
	return text, err
}

// needsSession reports whether the engine must not execute a prepared statement by itself.
func needsSession(statement syntax.Statement) bool {
	tree := statement.Tree
	if statement.Parameters > 0 {
		return false
	}
	switch tree.(type) {
	case *ast.Call, *ast.Show, *ast.Set:
		return true
	}
	return syntax.Controls(tree) || syntax.Defines(tree) || syntax.Locks(tree)
}

// resolveExecute replaces an EXECUTE by its statement, if that was kept as text.
func (s *Session) resolveExecute(ctx *sql.Context, f *frame) error {
	execute, is := f.tree.(*ast.Execute)
	if !is {
		return nil
	}
	if text, kept := s.prepared[strings.ToLower(execute.Name)]; kept && len(execute.VarList) == 0 {
		inner, err := syntax.Only(ctx, text)
		f.text, f.tree = inner.Text, inner.Tree
		return err
	}
	f.ForUpdate = syntax.Locks(s.executedTree(execute))
	return nil
}

// executedTree returns the statement that an EXECUTE names, and any other as it is.
func (s *Session) executedTree(tree ast.Statement) ast.Statement {
	if execute, is := tree.(*ast.Execute); is {
		if inner, exists := s.GetPreparedQuery(execute.Name); exists {
			return inner
		}
	}
	return tree
}

// checkPrepared asks for the privileges that the engine overlooks in a statement which it executes by itself.
func (s *Session) checkPrepared(ctx *sql.Context, tree ast.Statement) error {
	switch tree := tree.(type) {
	case *ast.Set:
		return s.checkSet(ctx, tree)
	case *ast.Insert:
		return s.checkUpsert(ctx, tree)
	}
	return nil
}
