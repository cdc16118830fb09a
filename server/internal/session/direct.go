package session

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/server/internal/direct"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

const fastPaths = fastpath.Variable

var fastPathsVariable = &sql.MysqlSystemVariable{
	Name: fastPaths, Scope: sql.GetMysqlScope(sql.SystemVariableScope_Both), Dynamic: true, Type: types.NewSystemBoolType(fastPaths), Default: int8(1),
}

// shortcut is a statement that package direct may have a plan for.
type shortcut struct {
	direct.Call
	// parsed is nil unless the statement was prepared.
	parsed ast.Statement
}

// ExecuteDirectly is Execute for a statement whose tree may be missing. Unless its shape matched, nothing has happened.
func (s *Session) ExecuteDirectly(ctx *sql.Context, statement syntax.Statement, bindings Bindings, result Result) (matched bool, err error) {
	if !s.settings(ctx).fastPaths {
		return false, nil
	}
	// The shapes are read with backslashes as escapes, as a parsed statement's text has them.
	if statement.Tree == nil && s.settings(ctx).modes.literalBackslashes && strings.Contains(statement.Text, `\`) {
		return false, nil
	}
	way := shortcut{parsed: statement.Tree}
	err = s.guard(ctx, func() error {
		way.Call, matched = s.shapes.Match(ctx, statement.Text, bindings)
		return nil
	})
	if !matched {
		return err != nil, err
	}
	return true, s.execute(ctx, &frame{text: sql.RemoveSpaceAndDelimiter(statement.Text, ';'), tree: way.Tree(), bindings: bindings, shortcut: &way, result: result})
}

// performDirectly hands the engine the statement's own tree if the plan declines.
func (s *Session) performDirectly(ctx *sql.Context, f *frame) error {
	answer, err := f.shortcut.Run(ctx, s)
	if err != nil {
		return err
	} else if answer.Columns != nil {
		s.engine.unplanned.Add(1)
		return deliver(ctx, answer.Columns, sql.RowsToRowIter(answer.Rows...), f.result)
	}
	if f.tree, f.shortcut = f.shortcut.parsed, nil; f.tree == nil {
		statement, err := syntax.Only(ctx, f.text)
		if f.tree = statement.Tree; err != nil {
			return err
		}
	}
	return s.perform(ctx, f)
}

// Columns implements [direct.Session].
func (s *Session) Columns(ctx *sql.Context, query syntax.Statement) (sql.Schema, error) {
	node, err := s.bindOnly(ctx, query)
	if err != nil {
		return nil, err
	}
	return node.Schema(ctx), nil
}
