package syntax

import (
	"context"
	"reflect"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// maxCTEUses bounds the uses of common table expressions, counting those within each again at each of its uses. The
// engine plans every such use, so a few that each read the last twice would never be planned.
const maxCTEUses = 10_000

// Source is a table or a view as a query names it, in lower case.
type Source struct{ Database, Name string }

// ViewSources returns how often a view uses each table or view, once its common table expressions are expanded.
func ViewSources(view sql.ViewDefinition) (map[Source]int, error) {
	options := sql.NewSqlModeFromString(view.SqlMode).ParserOptions()
	statement, _, err := parse(context.Background(), view.CreateViewStatement, options, nil)
	if err != nil {
		return nil, err
	}
	found := &sources{tables: map[Source]int{}}
	found.collect(statement.Tree, nil)
	return found.tables, nil
}

// checkCTEs refuses a statement whose common table expressions expand too far.
func checkCTEs(statement ast.SQLNode) error {
	if withOf(statement) == nil {
		return nil
	}
	found := new(sources)
	found.collect(statement, nil)
	if found.cteUses > maxCTEUses {
		return sqlerr.TooDeep.New("The common table expressions are too complex: they expand to more than %d uses",
			maxCTEUses)
	}
	return nil
}

// sources is what a query reads. Its counts stop just above maxCTEUses.
type sources struct {
	// tables is nil if only the uses of common table expressions are counted.
	tables  map[Source]int
	cteUses int
}

// cteScope is a common table expression, and those that are visible to it.
type cteScope struct {
	name  string
	reads *sources
	outer *cteScope
}

func (s *cteScope) find(name string) *sources {
	for ; s != nil; s = s.outer {
		if s.name == name {
			return s.reads
		}
	}
	return nil
}

func withOf(node ast.SQLNode) *ast.With {
	switch node := node.(type) {
	case *ast.Select:
		return node.With
	case *ast.SetOp:
		return node.With
	case *ast.Insert:
		return node.With
	case *ast.Update:
		return node.With
	case *ast.Delete:
		return node.With
	}
	return nil
}

func (s *sources) collect(root ast.SQLNode, scope *cteScope) {
	if with := withOf(root); with != nil {
		for _, cte := range with.Ctes {
			scope = s.define(cte, with.Recursive, scope)
		}
	}
	eachHolder(reflect.ValueOf(root), func(_ reflect.Value, node ast.SQLNode) bool {
		switch node := node.(type) {
		case *ast.With:
			return false
		case *ast.AliasedTableExpr:
			if table, isNamed := node.Expr.(ast.TableName); isNamed {
				s.use(table, scope)
			}
		}
		if withOf(node) != nil && node != root {
			s.collect(node, scope)
			return false
		}
		return true
	})
}

// define returns the scope that follows a common table expression.
func (s *sources) define(cte *ast.CommonTableExpr, recursive bool, scope *cteScope) *cteScope {
	name := strings.ToLower(cte.As.String())
	reads := new(sources)
	if s.tables != nil {
		reads.tables = map[Source]int{}
	}
	inner := scope
	if recursive {
		inner = &cteScope{name, new(sources), scope}
	}
	reads.collect(cte.Expr, inner)
	// The engine binds the definition even if nothing uses it.
	if reads.cteUses > maxCTEUses {
		s.cteUses = reads.cteUses
	}
	for table := range reads.tables {
		s.tables[table] = max(s.tables[table], 1)
	}
	return &cteScope{name, reads, scope}
}

func (s *sources) use(table ast.TableName, scope *cteScope) {
	name := strings.ToLower(table.Name.String())
	// The engine prefers a common table expression even to a qualified name.
	cte := scope.find(name)
	if cte == nil {
		if s.tables != nil {
			s.tables[Source{strings.ToLower(table.DbQualifier.String()), name}]++
		}
		return
	}
	s.cteUses = min(s.cteUses+1+cte.cteUses, maxCTEUses+1)
	for inner, uses := range cte.tables {
		s.tables[inner] = min(s.tables[inner]+uses, maxCTEUses+1)
	}
}
