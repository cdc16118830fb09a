package syntax

import (
	"testing"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/stretchr/testify/require"
)

// Each statement of a text must be normalized only once, under the SQL mode that holds when it is parsed.
func TestTheRestOfATextIsAsTheClientWroteIt(t *testing.T) {
	const rest = ` SELECT 'a\', '\\', 5--3; SELECT '\%'`
	ctx := sql.NewEmptyContext()
	require.NoError(t, ctx.SetSessionVariable(ctx, "sql_mode", sql.NoBackslashEscapes))

	first, err := ParseFirst(ctx, `SELECT '\', 1--1;`+rest)

	require.NoError(t, err)
	require.Equal(t, `SELECT '\\', 1- -1`, first.Text)
	require.Equal(t, rest, first.Rest)
}
