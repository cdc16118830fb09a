package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/expression/function/json"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// index describes a key to the SQL engine. It describes a temporal key as not unique, because rows may overlap until
// the commit.
type index struct {
	table *schema.Table
	key   *schema.Key
}

var _ sql.OrderedIndex = index{}

// GetIndexes implements [sql.IndexAddressable]. The primary key comes first, and then the others by name.
func (t *Table) GetIndexes(*sql.Context) ([]sql.Index, error) {
	indexes := make([]sql.Index, len(t.desc.Keys))
	for i, key := range t.desc.Keys {
		indexes[i] = index{t.desc, key}
	}
	secondary := indexes
	if t.desc.Primary != nil {
		secondary = indexes[1:]
	}
	slices.SortFunc(secondary, func(a, b sql.Index) int { return strings.Compare(a.ID(), b.ID()) })
	return indexes, nil
}

func (i index) ID() string       { return i.key.Name }
func (i index) Database() string { return i.table.Database }
func (i index) Table() string    { return i.table.Name }
func (i index) IsUnique() bool   { return i.key.Unique }
func (i index) IsSpatial() bool  { return i.key.Spatial }
func (i index) Comment() string  { return i.key.Comment }

func (index) IsFullText() bool                      { return false }
func (index) IsVector() bool                        { return false }
func (index) IsGenerated() bool                     { return false }
func (index) IndexType() string                     { return "BTREE" }
func (index) CanSupportOrderBy(sql.Expression) bool { return false }

// CanSupport is false for an index on an expression, if a lookup in it could miss rows. That is so if the expression
// reads a TIMESTAMP, since each entry was computed in the time zone of the session that wrote it. It is also so if the
// SQL engine could mistake another expression for the indexed one.
func (i index) CanSupport(*sql.Context, ...sql.Range) bool {
	return !slices.ContainsFunc(i.key.Parts, func(part schema.Part) bool {
		if !i.table.Columns[part.Position].System {
			return false
		}
		return i.table.Instants != nil && i.table.ReadsInstants(part.Position) ||
			!i.table.Formulas[part.Position].ConsistsOf(isMatchedExactly)
	})
}

// isMatchedExactly reports whether the SQL engine tells a node from all that mean something else. It compares only Go
// types, operands and the result of a method Operator, and so overlooks the target of a CAST and the like.
func isMatchedExactly(e sql.Expression) bool {
	switch e.(type) {
	case interface{ Operator() string }, *expression.GetField, *expression.Literal,
		*function.MD5, *json.JSONExtract, *json.JSONUnquote:
		return true
	}
	return false
}

func (i index) Expressions() []string {
	names := make([]string, len(i.key.Parts))
	for n, part := range i.key.Parts {
		names[n] = i.table.Name + "." + i.table.Columns[part.Position].Name
	}
	return names
}

func (i index) ColumnExpressionTypes(*sql.Context) []sql.ColumnExpressionType {
	columns := make([]sql.ColumnExpressionType, len(i.key.Parts))
	for n, name := range i.Expressions() {
		columns[n] = sql.ColumnExpressionType{Expression: name, Type: zone.BoundType(i.key.Parts[n].Type)}
	}
	return columns
}

// CoversColumns is true of the primary key, whose entries are the rows.
func (i index) CoversColumns([]string) bool { return i.key.IsPrimary() }

// PrefixLengths returns nil if the index holds all of its columns whole.
func (i index) PrefixLengths() []uint16 {
	if !slices.ContainsFunc(i.key.Columns, func(c schema.IndexColumn) bool { return c.Prefix > 0 }) {
		return nil
	}
	lengths := make([]uint16, len(i.key.Columns))
	for n, column := range i.key.Columns {
		lengths[n] = uint16(column.Prefix)
	}
	return lengths
}

// Order reports no order for an index on prefixes, whose entries do not sort as the whole cells do.
func (i index) Order(*sql.Context) sql.IndexOrder {
	if i.key.Spatial || i.PrefixLengths() != nil {
		return sql.IndexOrderNone
	}
	return sql.IndexOrderAsc
}

func (i index) Reversible(ctx *sql.Context) bool { return i.Order(ctx) != sql.IndexOrderNone }
