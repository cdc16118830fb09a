package syntax

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// MendSetNames returns a SET, given with its text, in a form that the engine gets right. The stock grammar drops the
// COLLATE of SET NAMES, and the engine takes the user variables @names and @charset for SET NAMES and SET CHARSET.
func MendSetNames(ctx *sql.Context, set *ast.Set, text string) (*ast.Set, error) {
	mended := *set
	mended.Exprs = nil
	namesSeen := 0
	for _, assignment := range set.Exprs {
		name := assignment.Name
		if assignment.Scope == ast.SetScope_User && (name.EqualString("names") || name.EqualString("charset")) {
			assignment = &ast.SetVarExpr{Name: ast.NewColName("@" + name.String()), Expr: assignment.Expr}
		}
		mended.Exprs = append(mended.Exprs, assignment)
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
		mended.Exprs = append(mended.Exprs, &ast.SetVarExpr{
			Scope: ast.SetScope_Session,
			Name:  ast.NewColName("collation_connection"),
			Expr:  ast.NewStrVal([]byte(collation)),
		})
	}
	return &mended, nil
}

// collationOfNames returns the collation, if any, of the NAMES clause that follows a number of others.
func collationOfNames(text string, options ast.ParserOptions, earlier int) (collation string) {
	// The window ends with the latest token. A whole clause is SET or a comma, NAMES, a set, COLLATE and a collation.
	var window [5]token
	eachToken(text, options, func(next token) bool {
		copy(window[:], window[1:])
		window[len(window)-1] = next
		if !window[1].is("names") || !window[0].is("set") && window[0].kind != ',' {
			return true
		}
		if earlier == 0 && window[3].is("collate") && !next.is("default") {
			collation = next.text
		}
		earlier--
		return earlier >= 0
	})
	return collation
}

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
