package compat

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
)

// SetNames returns a corrected copy of a SET, whose text is also given. The stock parser drops the COLLATE of SET
// NAMES, and the SQL engine takes the user variables @names and @charset for SET NAMES and SET CHARSET.
func SetNames(ctx *sql.Context, set *ast.Set, text string) (*ast.Set, error) {
	corrected := *set
	corrected.Exprs = nil
	namesSeen := 0
	for _, assignment := range set.Exprs {
		name := assignment.Name
		if assignment.Scope == ast.SetScope_User && (name.EqualString("names") || name.EqualString("charset")) {
			assignment = &ast.SetVarExpr{Name: ast.NewColName("@" + name.String()), Expr: assignment.Expr}
		}
		corrected.Exprs = append(corrected.Exprs, assignment)
		if !assignment.Name.EqualString("names") {
			continue
		}

		collation := collationOfNames(text, sql.LoadSqlMode(ctx).ParserOptions(), namesSeen)
		namesSeen++
		if collation == "" {
			continue
		}
		if err := checkCollationOf(assignment.Expr, collation); err != nil {
			return nil, err
		}
		corrected.Exprs = append(corrected.Exprs, &ast.SetVarExpr{
			Scope: ast.SetScope_Session,
			Name:  ast.NewColName("collation_connection"),
			Expr:  ast.NewStrVal([]byte(collation)),
		})
	}
	return &corrected, nil
}

// collationOfNames returns the collation of one NAMES clause, or "" if it has none. earlier is the number of such
// clauses before it.
func collationOfNames(text string, options ast.ParserOptions, earlier int) (collation string) {
	// The window holds the last five tokens. A whole clause is SET or a comma, NAMES, a character set, COLLATE and a
	// collation.
	var window [5]lex.Token
	lex.Each(text, options, func(next lex.Token) bool {
		copy(window[:], window[1:])
		window[len(window)-1] = next
		if !window[1].Is("names") || !window[0].Is("set") && window[0].Kind != ',' {
			return true
		}
		if earlier == 0 && window[3].Is("collate") && !next.Is("default") {
			collation = next.Text
		}
		earlier--
		return earlier >= 0
	})
	return collation
}

// checkCollationOf refuses a collation that is unsupported, or that belongs to another character set.
func checkCollationOf(charset ast.Expr, name string) error {
	collation, err := sql.ParseCollation("", name, false)
	if err != nil || collation.Sorter() == nil {
		return sqlerr.UnknownCollation.New("Unknown or unsupported collation: '%s'", sqlerr.Excerpt(name))
	}
	setName := strings.Trim(ast.String(charset), "'")
	if set, err := sql.ParseCharacterSet(setName); err == nil && set != collation.CharacterSet() {
		return sqlerr.CollationMismatch.New("COLLATION '%s' is not valid for CHARACTER SET '%s'", name, setName)
	}
	return nil
}
