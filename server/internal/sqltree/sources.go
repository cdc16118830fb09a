package sqltree

import (
	"reflect"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// MaxCTEUses is the largest count that is exact here. Counts can grow exponentially, so they stop just above it.
const MaxCTEUses = 10_000

// Source is a table or a view as a query names it, in lower case.
type Source struct{ Database, Name string }

// Sources returns how often a statement uses each table or view, once its common table expressions are expanded.
func Sources(statement ast.Statement) map[Source]int {
	counts := &sourceCounts{tables: map[Source]int{}}
	counts.collect(statement, nil)
	return counts.tables
}

// CountCTEUses counts the uses of the common table expressions in a node's WITH clause. The uses inside a definition
// count again at each use of that definition. It returns 0 for a node that has no WITH clause.
func CountCTEUses(node ast.SQLNode) int {
	if withOf(node) == nil {
		return 0
	}
	counts := new(sourceCounts)
	counts.collect(node, nil)
	return counts.cteUses
}

// sourceCounts says what a query reads, and how often.
type sourceCounts struct {
	// tables is nil if only the uses of common table expressions are counted.
	tables  map[Source]int
	cteUses int
}

// cteScope is a linked list of the common table expressions that are visible, innermost first.
type cteScope struct {
	name  string
	reads *sourceCounts
	outer *cteScope
}

func (s *cteScope) find(name string) *sourceCounts {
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

// collect adds what a statement reads to the counts.
func (s *sourceCounts) collect(root ast.SQLNode, scope *cteScope) {
	if with := withOf(root); with != nil {
		for _, cte := range with.Ctes {
			scope = s.define(cte, with.Recursive, scope)
		}
	}

	Walk(reflect.ValueOf(root), func(_ reflect.Value, node ast.SQLNode) bool {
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

// define counts what a common table expression reads, and returns the scope in which it is visible.
func (s *sourceCounts) define(cte *ast.CommonTableExpr, recursive bool, scope *cteScope) *cteScope {
	name := strings.ToLower(cte.As.String())
	reads := new(sourceCounts)
	if s.tables != nil {
		reads.tables = map[Source]int{}
	}
	inner := scope
	if recursive {
		inner = &cteScope{name, new(sourceCounts), scope}
	}
	reads.collect(cte.Expr, inner)

	// The SQL engine binds the definition even if nothing uses it.
	if reads.cteUses > MaxCTEUses {
		s.cteUses = reads.cteUses
	}
	for table := range reads.tables {
		s.tables[table] = max(s.tables[table], 1)
	}
	return &cteScope{name, reads, scope}
}

// use counts one reference to a table, a view or a common table expression.
func (s *sourceCounts) use(table ast.TableName, scope *cteScope) {
	name := strings.ToLower(table.Name.String())
	// The SQL engine prefers a common table expression even to a qualified name.
	cte := scope.find(name)
	if cte == nil {
		if s.tables != nil {
			s.tables[Source{strings.ToLower(table.DbQualifier.String()), name}]++
		}
		return
	}

	s.cteUses = min(s.cteUses+1+cte.cteUses, MaxCTEUses+1)
	for inner, uses := range cte.tables {
		s.tables[inner] = min(s.tables[inner]+uses, MaxCTEUses+1)
	}
}
