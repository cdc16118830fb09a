package session

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// runPrepare runs PREPARE. The SQL engine checks an ordinary statement, and later executes it by itself. Any other
// statement is kept as text, and EXECUTE runs that as if the client had sent it.
func (s *Session) runPrepare(ctx *sql.Context, f *frame, prepare *ast.Prepare) error {
	text, err := s.textToPrepare(ctx, prepare)
	if err != nil {
		return err
	}
	s.UnprepareQuery(prepare.Name)
	inner, err := syntax.ParseOne(ctx, text)
	if err != nil {
		return err
	}

	// Text in a single-byte character set may hold binary literals, which only the session restores.
	if mustRunInSession(inner) || inner.Parameters == 0 && s.settings(ctx).client.singleByteLiterals {
		s.preparedTexts[strings.ToLower(prepare.Name)] = text
		err = reply.OK(ctx, f.result, plan.PrepareInfo{})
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

// textToPrepare returns the text that follows FROM, which is a literal or a user variable.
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

// mustRunInSession reports whether a prepared statement needs handling that the SQL engine's own EXECUTE would bypass.
func mustRunInSession(statement syntax.Statement) bool {
	tree := statement.Tree
	if statement.Parameters > 0 {
		return false
	}
	switch tree.(type) {
	case *ast.Call, *ast.Show, *ast.Set:
		return true
	}
	return syntax.ControlsTransaction(tree) || syntax.CommitsImplicitly(tree) || syntax.LockingOf(tree).Any ||
		syntax.IsResetPersist(tree)
}

// resolveExecute replaces an EXECUTE by the statement that it names, if that was kept as text.
func (s *Session) resolveExecute(ctx *sql.Context, f *frame) error {
	execute, isExecute := f.tree.(*ast.Execute)
	if !isExecute {
		return nil
	}
	if text, isText := s.preparedTexts[strings.ToLower(execute.Name)]; isText && len(execute.VarList) == 0 {
		inner, err := syntax.ParseOne(ctx, text)
		f.text, f.tree = inner.Text, inner.Tree
		return err
	}
	return nil
}

// executedTree returns the statement that an EXECUTE names. It returns any other statement unchanged.
func (s *Session) executedTree(tree ast.Statement) ast.Statement {
	if execute, isExecute := tree.(*ast.Execute); isExecute {
		if inner, exists := s.GetPreparedQuery(execute.Name); exists {
			return inner
		}
	}
	return tree
}

// GetPreparedQuery implements [sql.Session]. The SQL engine calls it with the name of a prepared statement, and also
// with the text of the running statement to find the tree for its parameters.
func (s *Session) GetPreparedQuery(key string) (ast.Statement, bool) {
	if s.running != nil && key == s.running.text {
		return s.running.tree, len(s.running.bindings) > 0
	}
	return s.BaseSession.GetPreparedQuery(strings.ToLower(key))
}

// PrepareQuery implements [sql.Session]. It keeps a statement under a name, ignoring the name's case.
func (s *Session) PrepareQuery(name string, tree ast.Statement) {
	s.checkpointPrepared(name)
	s.BaseSession.PrepareQuery(strings.ToLower(name), tree)
}

// UnprepareQuery implements [sql.Session]. It forgets the statement of a name.
func (s *Session) UnprepareQuery(name string) {
	s.checkpointPrepared(name)
	delete(s.preparedTexts, strings.ToLower(name))
	s.BaseSession.UnprepareQuery(strings.ToLower(name))
}
