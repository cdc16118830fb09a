package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/hash"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// HashJoin gives a hash join keys that respect the types and collations of both sides. The SQL engine hashes both sides
// by the types of one, and so misses matches. A second call on the same node changes nothing.
func HashJoin(ctx *sql.Context, join *plan.HashLookup) {
	keys, needed := newKeyBuilder(memberTypes(ctx, join.LeftProbeKey), memberTypes(ctx, join.RightEntryKey))
	if !needed {
		return
	}

	hashed := func(operand sql.Expression, side int) sql.Expression {
		return &conversion{operand, uncollated(types.Uint64), func(ctx *sql.Context, value any) (any, error) {
			key, err := keys.keyOf(ctx, side, value)
			return key.hash, err
		}}
	}
	join.CompareType = types.Uint64
	join.LeftProbeKey = hashed(join.LeftProbeKey, leftSide)
	join.RightEntryKey = hashed(join.RightEntryKey, rightSide)
}

// These are the two sides of an equality.
const (
	leftSide = iota
	rightSide
)

// keyBuilder turns the values on both sides of an equality into hash keys, so that equal values get equal keys. A value
// may be a row of several members.
type keyBuilder struct {
	// sideTypes holds the types of the members on each side, and commonTypes the types in which they are compared.
	sideTypes   [2][]sql.Type
	commonTypes []sql.Type
}

// memberTypes returns the types of the members of a row or a subquery, or the one type of any other expression.
func memberTypes(ctx *sql.Context, e sql.Expression) []collatedType {
	if row, isRow := e.(expression.Tuple); isRow {
		return collatedTypesOf(ctx, row)
	}
	if subquery, isSubquery := e.(*plan.Subquery); isSubquery && e.Resolved() {
		return columnTypes(ctx, subquery.Query)
	}
	return []collatedType{collatedTypeOf(ctx, e)}
}

// newKeyBuilder also reports whether the builder is needed, because the stock hashing could miss or invent a match.
func newKeyBuilder(left, right []collatedType) (builder keyBuilder, needed bool) {
	if len(left) != len(right) {
		return builder, false
	}

	for i, a := range left {
		b := right[i]
		var common sql.Type
		switch all := classOf(a.typ) | classOf(b.typ); {
		case all.hasAny(other):
			return builder, false
		case all.hasAny(temporal):
			common = types.DatetimeMaxPrecision
			needed = needed || !a.typ.Equals(b.typ)
		case all.within(null | exact):
			common = types.InternalDecimalType
			needed = needed || all.hasAny(decimal) || collideAsDoubles(a.typ, b.typ)
		case all.hasAny(number):
			common = types.Float64
			needed = needed || !a.typ.Equals(b.typ)
		default:
			common = commonText(a, b).typ
			needed = needed || all.hasAny(enumOrSet) ||
				collationOf(a.typ) != sql.Collation_Default || collationOf(b.typ) != sql.Collation_Default
		}

		builder.sideTypes[leftSide] = append(builder.sideTypes[leftSide], a.typ)
		builder.sideTypes[rightSide] = append(builder.sideTypes[rightSide], b.typ)
		builder.commonTypes = append(builder.commonTypes, common)
	}
	return builder, needed || len(left) > 1
}

// hashKey holds the members of a value in their common types, and the hash of those that are not NULL.
type hashKey struct {
	members []any
	hash    uint64
}

func (k hashKey) hasNull() bool { return slices.Contains(k.members, nil) }

func (b keyBuilder) keyOf(ctx *sql.Context, side int, value any) (key hashKey, err error) {
	members, isRow := value.([]any)
	if !isRow {
		// The value is a single member, or the one NULL that a subquery without rows returns for all its columns.
		members = slices.Repeat([]any{value}, len(b.commonTypes))
	}

	key.members = slices.Clone(members)
	for i, member := range members {
		if member == nil {
			continue
		}
		key.members[i], err = convertValue(ctx, member, b.sideTypes[side][i], b.commonTypes[i])
		if err != nil {
			return key, err
		}
		memberHash, _, err := hash.HashOfSimple(ctx, key.members[i], b.commonTypes[i])
		if err != nil {
			return key, err
		}
		key.hash = 31*key.hash + memberHash
	}
	return key, nil
}

// equalButForNulls reports whether two keys are equal in every member that is NULL in neither.
func (b keyBuilder) equalButForNulls(ctx *sql.Context, x, y hashKey) bool {
	for i, typ := range b.commonTypes {
		if x.members[i] == nil || y.members[i] == nil {
			continue
		}
		if order, err := typ.Compare(ctx, x.members[i], y.members[i]); order != 0 || err != nil {
			return false
		}
	}
	return true
}
