package syntax

import (
	"context"
	"crypto/sha256"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/meanwhiledb/meanwhile/server/internal/lex"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// This file serves the statements whose text is stored and parsed again later: views, triggers and procedures, and the
// rules and filters of the added syntax.

// StoresText reports whether the text of a statement, or of a part of it, is stored and parsed again later.
func StoresText(tree ast.Statement) bool {
	switch tree := tree.(type) {
	case *ast.DDL:
		return createsRoutine(tree)
	case ast.InjectedStatement:
		return CommitsImplicitly(tree)
	}
	return false
}

// createsRoutine reports whether a statement creates a view, a trigger or a procedure, which is stored as written.
func createsRoutine(tree ast.Statement) bool {
	create, isDDL := tree.(*ast.DDL)
	return isDDL && (create.TriggerSpec != nil || create.ProcedureSpec != nil || create.ViewSpec != nil)
}

// RetargetTrigger rewrites a CREATE TRIGGER statement for a table that is renamed. It returns a statement about any
// other table unchanged.
func RetargetTrigger(statement string, options ast.ParserOptions, from, to string) string {
	on, table := triggerTarget(statement, options)
	if !strings.EqualFold(table.Text, from) {
		return statement
	}
	return statement[:on.End] + " `" + strings.ReplaceAll(to, "`", "``") + "`" + statement[table.End:]
}

// TriggerTable returns the name of the table that a CREATE TRIGGER statement is on.
func TriggerTable(statement string, options ast.ParserOptions) string {
	_, table := triggerTarget(statement, options)
	return table.Text
}

// triggerTarget returns a trigger's ON, and the table's name, which is the last token before FOR EACH ROW.
func triggerTarget(statement string, options ast.ParserOptions) (on, table lex.Token) {
	lex.Each(statement, options, func(t lex.Token) bool {
		if on.Kind == ast.ON && t.Kind == ast.FOR {
			return false
		}
		table = t
		if t.Kind == ast.ON {
			on = t
		}
		return true
	})
	return on, table
}

// viewSources caches the results of ViewSources, by a digest of each view's definition.
var viewSources, _ = lru.New[[sha256.Size]byte, map[sqltree.Source]int](16 << 10) // It fails only for a size of 0.

// ViewSources returns how often a view uses each table or view. The caller must not change the map.
func ViewSources(view sql.ViewDefinition) (map[sqltree.Source]int, error) {
	key := sha256.Sum256([]byte(view.SqlMode + "\x00" + view.CreateViewStatement))
	if sources, isCached := viewSources.Get(key); isCached {
		return sources, nil
	}

	options := sql.NewSqlModeFromString(view.SqlMode).ParserOptions()
	statement, _, err := parse(context.Background(), view.CreateViewStatement, options, nil)
	if err != nil {
		return nil, err
	}
	sources := sqltree.Sources(statement.Tree)
	viewSources.Add(key, sources)
	return sources, nil
}
