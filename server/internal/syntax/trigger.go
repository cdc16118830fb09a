package syntax

import (
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// Retarget returns a CREATE TRIGGER statement that is on table to, if it was on table from.
func Retarget(statement string, options ast.ParserOptions, from, to string) string {
	var on, table token
	eachToken(statement, options, func(t token) bool {
		if on.kind == ast.ON && t.kind == ast.FOR {
			return false
		} else if table = t; t.kind == ast.ON {
			on = t
		}
		return true
	})
	if !strings.EqualFold(table.text, from) {
		return statement
	}
	return statement[:on.end] + " `" + strings.ReplaceAll(to, "`", "``") + "`" + statement[table.end:]
}

// asBlock puts a body that may insert rows into a block, which is where LAST_INSERT_ID() is restored.
func asBlock(body ast.Statement) ast.Statement {
	switch body.(type) {
	case *ast.Insert, *ast.Call, *ast.IfStatement, *ast.CaseStatement:
		return &ast.BeginEndBlock{Statements: ast.Statements{body}}
	}
	return body
}
