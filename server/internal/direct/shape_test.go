package direct

import (
	"testing"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// literalsOf returns the literals that the stock tokenizer finds in a statement.
func literalsOf(statement string) (found []literal) {
	tokens, sign := ast.NewStringTokenizer(statement), ""
	for token, value := tokens.Scan(); token != 0 && token != ast.LEX_ERROR; token, value = tokens.Scan() {
		known := map[int]literal{
			ast.STRING:    {text, string(value)},
			ast.INTEGRAL:  {integer, sign + string(value)},
			ast.FLOAT:     {decimal, sign + string(value)},
			ast.NULL:      {kind: null},
			ast.TRUE:      {boolean, "1"},
			ast.FALSE:     {boolean, "0"},
			ast.VALUE_ARG: {kind: parameter},
		}
		if value, isLiteral := known[token]; isLiteral {
			found = append(found, value)
		}
		sign = map[int]string{'-': "-"}[token]
	}
	return found
}

// FuzzShape checks that a text whose shape may have a plan is one statement, and has exactly the literals that the
// scanner found.
func FuzzShape(f *testing.F) {
	for _, statement := range []string{
		"INSERT INTO t VALUES (1, 'a''b', NULL), (-2.50, '\\n', ?);",
		"insert `a``?` (`values`) values(TRUE)",
		"INSERT t VALUES (1) -- x",
		"SELECT a FROM t WHERE b=-1 AND'x'<c LIMIT 1",
		"SELECT a FROM t WHERE b = 'x' 'y'",
		"SELECT a FROM t WHERE b = x'41'; SELECT 1",
		"SELECT * FROM t1 WHERE t1.a = 1.5",
	} {
		f.Add(statement)
	}
	ctx := sql.NewEmptyContext()
	f.Fuzz(func(t *testing.T, statement string) {
		var s scanner
		if !s.scan(statement) || parseShape(ctx, string(s.shape)) == nil {
			return
		}
		require.Equal(t, literalsOf(statement), s.literals)
		_, err := syntax.ParseOne(ctx, statement)
		require.NoError(t, err)
	})
}
