package syntax

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// This file applies the flags of sql_mode that change what a tree means, which the engine does not know.

// applyRealAsFloat makes REAL mean FLOAT in the definition of a column.
func applyRealAsFloat(mode *sql.SqlMode, typ *ast.ColumnType) {
	if strings.EqualFold(typ.Type, "real") && (mode.ModeEnabled(sql.RealAsFloat) || mode.ModeEnabled(sql.ANSI)) {
		typ.Type = "float"
	}
}

// applyLiteralBackslashes doubles the backslashes in the pattern of a LIKE without ESCAPE, since under
// NO_BACKSLASH_ESCAPES that has no escape character.
func applyLiteralBackslashes(mode *sql.SqlMode, test *ast.ComparisonExpr) {
	isLike := test.Operator == ast.LikeStr || test.Operator == ast.NotLikeStr
	if !isLike || test.Escape != nil || !mode.ModeEnabled(sql.NoBackslashEscapes) {
		return
	}
	if pattern, is := test.Right.(*ast.SQLVal); is && pattern.Type == ast.StrVal {
		test.Right = ast.NewStrVal([]byte(strings.ReplaceAll(string(pattern.Val), `\`, `\\`)))
		return
	}
	test.Right = hooked("replace", test.Right, ast.NewStrVal([]byte(`\`)), ast.NewStrVal([]byte(`\\`)))
}

// refuseStoredLike checks a statement whose text is stored under NO_BACKSLASH_ESCAPES. That text is later read without
// the flag, so each LIKE in it must mean the same either way.
func refuseStoredLike(tokens []token) error {
	for p := (clauseParser{tokens: tokens}); p.peek(0).kind != 0; p.next++ {
		pattern := p.peek(1)
		isPlain := pattern.kind == ast.STRING && !strings.Contains(pattern.text, `\`)
		if p.peek(0).is("like") && !isPlain && !p.peek(2).is("escape") {
			return sqlerr.Unsupported.New("Under NO_BACKSLASH_ESCAPES a stored LIKE needs ESCAPE, " +
				"unless its pattern is a literal without a backslash")
		}
	}
	return nil
}

// StoresText reports whether the text of a statement, or of a part of it, is kept and read again later.
func StoresText(tree ast.Statement) bool {
	switch tree := tree.(type) {
	case *ast.DDL:
		return keepsText(tree)
	case ast.InjectedStatement:
		return Defines(tree)
	}
	return false
}
