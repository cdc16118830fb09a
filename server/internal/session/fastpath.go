package session

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/direct"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// fastPath is a statement whose shape package direct may have a plan for.
type fastPath struct {
	direct.Statement
	// parsed is the statement's own tree. It is nil unless the statement was prepared.
	parsed ast.Statement
}

// ExecuteDirectly is like [Session.Execute], but tries to skip the parser and the planner, so the statement needs no
// tree. If it returns false nothing has happened, and the caller must parse and execute the statement.
func (s *Session) ExecuteDirectly(
	ctx *sql.Context, statement syntax.Statement, bindings Bindings, result reply.Result,
) (matched bool, err error) {
	if !s.settings(ctx).fastPaths {
		return false, nil
	}
	// Package direct always reads a backslash as an escape. Parsing rewrites a text to that convention.
	if statement.Tree == nil && s.settings(ctx).modes.literalBackslashes && strings.Contains(statement.Text, `\`) {
		return false, nil
	}

	path := fastPath{parsed: statement.Tree}
	err = s.serveRequest(ctx, func() error {
		path.Statement, matched = s.directPlans.Match(ctx, statement.Text, bindings)
		return nil
	})
	if !matched {
		return err != nil, err
	}

	text := sql.RemoveSpaceAndDelimiter(statement.Text, ';')
	return true, s.execute(ctx, &frame{
		text: text, tree: path.Tree(), bindings: bindings, result: result, fastPath: &path,
	})
}

// runFastPath tries the plan of a statement's shape. If that declines, the statement is dispatched with its own tree.
func (s *Session) runFastPath(ctx *sql.Context, f *frame) error {
	answer, err := f.fastPath.Run(ctx, s)
	if err != nil {
		return err
	}
	if answer.Columns != nil {
		s.engine.fastPathStatements.Add(1)
		return reply.SendRows(ctx, f.result, answer.Columns, answer.Rows)
	}

	f.tree = f.fastPath.parsed
	f.fastPath = nil
	if f.tree == nil {
		statement, err := syntax.ParseOne(ctx, f.text)
		f.tree = statement.Tree
		if err != nil {
			return err
		}
	}
	return s.dispatch(ctx, f)
}

// Columns implements [direct.Session].
func (s *Session) Columns(ctx *sql.Context, query syntax.Statement) (sql.Schema, error) {
	node, err := s.bind(ctx, query)
	if err != nil {
		return nil, err
	}
	return node.Schema(ctx), nil
}
