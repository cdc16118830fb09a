package rewrite

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// This file applies the flags of sql_mode that change what a tree means. The SQL engine ignores them.

// RealAsFloat makes REAL mean FLOAT in the definition of a column, under the flag REAL_AS_FLOAT.
func RealAsFloat(mode *sql.SqlMode, typ *ast.ColumnType) {
	if strings.EqualFold(typ.Type, "real") && (mode.ModeEnabled(sql.RealAsFloat) || mode.ModeEnabled(sql.ANSI)) {
		typ.Type = "float"
	}
}

// LikeWithoutEscapes doubles the backslashes in the pattern of a LIKE without ESCAPE. Under NO_BACKSLASH_ESCAPES such a
// pattern has no escape character.
func LikeWithoutEscapes(mode *sql.SqlMode, test *ast.ComparisonExpr) {
	isLike := test.Operator == ast.LikeStr || test.Operator == ast.NotLikeStr
	if !isLike || test.Escape != nil || !mode.ModeEnabled(sql.NoBackslashEscapes) {
		return
	}
	if pattern, isLiteral := test.Right.(*ast.SQLVal); isLiteral && pattern.Type == ast.StrVal {
		test.Right = ast.NewStrVal([]byte(strings.ReplaceAll(string(pattern.Val), `\`, `\\`)))
		return
	}
	test.Right = sqltree.Call("replace", test.Right, ast.NewStrVal([]byte(`\`)), ast.NewStrVal([]byte(`\\`)))
}

// CheckStoredLike checks a statement whose text is stored under NO_BACKSLASH_ESCAPES. That text is later parsed without
// the flag, so each LIKE in it must mean the same either way.
func CheckStoredLike(tokens []lex.Token) error {
	padded := append(slices.Clip(tokens), lex.Token{}, lex.Token{})
	for i, word := range tokens {
		pattern, afterPattern := padded[i+1], padded[i+2]
		isPlain := pattern.Kind == ast.STRING && !strings.Contains(pattern.Text, `\`)
		if word.Is("like") && !isPlain && !afterPattern.Is("escape") {
			return sqlerr.Unsupported.New("Under NO_BACKSLASH_ESCAPES a stored LIKE needs ESCAPE, " +
				"unless its pattern is a literal without a backslash")
		}
	}
	return nil
}
