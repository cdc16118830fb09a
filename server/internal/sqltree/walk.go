// Package sqltree searches and edits the trees of the stock parser (vitess).
//
// The stock walk skips the bodies of routines and cannot replace a node, so this package walks by reflection. It passes
// each node together with its holder: the interface or pointer in the parent through which the node can be replaced.
// Start at [Walk].
package sqltree

import (
	"reflect"
	"slices"
	"sync"

	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// Walk visits the nodes at and below a value, parents first. It descends into a node if visit returns true.
func Walk(v reflect.Value, visit func(holder reflect.Value, node ast.SQLNode) bool) {
	switch v.Kind() {
	case reflect.Interface, reflect.Pointer:
		if v.IsNil() {
			return
		}
		node, isNode := reflect.TypeAssert[ast.SQLNode](v)
		if !isNode || reflect.ValueOf(node).IsZero() || visit(v, node) {
			Walk(v.Elem(), visit)
		}
	case reflect.Slice:
		for i := range v.Len() {
			Walk(v.Index(i), visit)
		}
	case reflect.Struct:
		for _, field := range ChildFields(v.Type()) {
			Walk(v.Field(field), visit)
		}
	}
}

// leafTypes are structs that hold no nodes.
var leafTypes = []reflect.Type{
	reflect.TypeFor[ast.AuthInformation](), reflect.TypeFor[ast.ColIdent](),
	reflect.TypeFor[ast.TableName](), reflect.TypeFor[ast.TableIdent](),
}

// childFieldsByType caches the results of ChildFields.
var childFieldsByType sync.Map

// ChildFields returns the indexes of the fields of a struct that may lead to a node.
func ChildFields(typ reflect.Type) []int {
	if cached, isCached := childFieldsByType.Load(typ); isCached {
		return cached.([]int)
	}

	var fields []int
	for field := range typ.Fields() {
		kind := field.Type.Kind()
		if kind == reflect.Slice {
			kind = field.Type.Elem().Kind()
		}
		switch kind {
		case reflect.Interface, reflect.Pointer, reflect.Struct, reflect.Slice:
			if field.IsExported() && !slices.Contains(leafTypes, field.Type) {
				fields = append(fields, field.Index[0])
			}
		}
	}
	childFieldsByType.Store(typ, fields)
	return fields
}

// Replace puts an expression into a holder. It does nothing if the expression is nil, or of a type that does not fit.
func Replace(holder reflect.Value, with ast.Expr) {
	if with != nil && reflect.TypeOf(with).AssignableTo(holder.Type()) {
		holder.Set(reflect.ValueOf(with))
	}
}

// Contains reports whether a node at or below the roots matches. It does not look inside subqueries.
func Contains(matches func(ast.SQLNode) bool, roots ...ast.SQLNode) (found bool) {
	Walk(reflect.ValueOf(roots), func(_ reflect.Value, node ast.SQLNode) bool {
		_, isSubquery := node.(*ast.Subquery)
		found = found || matches(node)
		return !found && !isSubquery
	})
	return found
}

// IsA reports whether a node has the type T.
func IsA[T ast.SQLNode](node ast.SQLNode) bool {
	_, matches := node.(T)
	return matches
}

// IsAggregate reports whether a node calls an aggregate function without an OVER clause.
func IsAggregate(node ast.SQLNode) bool {
	call, isCall := node.(*ast.FuncExpr)
	if !isCall || call.Over != nil {
		return false
	}
	aggregates, _ := planbuilder.IsAggregateFunc(nil, call.Name.Lowered()) // It never fails.
	return aggregates
}

// Unparenthesize strips all parentheses from around an expression.
func Unparenthesize(e ast.Expr) ast.Expr {
	if inner, isParenthesized := e.(*ast.ParenExpr); isParenthesized {
		return Unparenthesize(inner.Expr)
	}
	return e
}
