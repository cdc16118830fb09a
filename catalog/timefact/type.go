package timefact

import (
	"context"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// Type is the SQL type. Expressions and clients see it as text. Only a cell that is stored must be a valid fact.
type Type struct {
	sql.StringType
	// Database is the database to which the names of its unknowns belong.
	Database string
	Unit     timepoint.Unit
}

var _ timepoint.Holder = Type{}

// NewType returns TIMEFACT(unit) in a database.
func NewType(database string, unit timepoint.Unit) Type {
	return Type{StringType: types.MediumText, Database: database, Unit: unit}
}

func (t Type) String() string { return t.Unit.Qualify("timefact") }

// Equals implements [sql.Type].
func (t Type) Equals(other sql.Type) bool {
	same, is := other.(Type)
	return is && same.Unit == t.Unit
}

// Zero is what INSERT IGNORE stores in place of NULL.
func (Type) Zero() any { return Truth(true).String() }

// TimeUnit implements [timepoint.Holder].
func (t Type) TimeUnit() timepoint.Unit { return t.Unit }

// WithUnit implements [timepoint.Holder].
func (t Type) WithUnit(unit timepoint.Unit) timepoint.Holder { return NewType(t.Database, unit) }

// Cell implements [timepoint.Holder].
func (t Type) Cell(ctx context.Context, raw any) (string, error) {
	if _, isTruth := raw.(bool); isTruth {
		return "", errTruthValue
	}
	text, err := timepoint.Text(ctx, raw)
	if err != nil {
		return "", err
	}

	lookup := LookupIn(ctx, t.Database, t.Unit)
	fact, err := Parse(t.Unit, lookup, text)
	if err != nil {
		return "", err
	}

	canonical := fact.String()
	if canonical != text {
		_, err = Parse(t.Unit, lookup, canonical) // The canonical text may be longer, and exceed a limit.
	}
	return canonical, err
}

var errTruthValue = sqlerr.BadValue.New(
	"Incorrect TIMEFACT value: a comparison was evaluated as ordinary SQL; write FACT(condition)")

// RequireFit refuses two conversions to TIMEFACT: from a truth value, and from a fact with another unit. '?a + 3' means
// three units, so such a fact would silently change its meaning.
func RequireFit(from, to sql.Type) error {
	source, _ := from.(Type)
	target, isFact := to.(Type)
	if isFact && from == types.Boolean {
		return errTruthValue
	}
	if source.Unit == target.Unit || source.Unit == timepoint.Unstated || target.Unit == timepoint.Unstated {
		return nil
	}
	return sqlerr.Unsupported.New("A fact that counts in the unit %s cannot become one that counts in %s: "+
		"convert it to text, and check its amounts", source.Unit, target.Unit)
}

// Unknowns returns the names in the canonical text of a fact or a TIMEPOINT, in order and with repetitions.
func Unknowns(cell string) (names []string) {
	for {
		start := strings.IndexByte(cell, '?')
		if start < 0 {
			return names
		}
		end := start + 1 + countLeading(cell[start+1:], inName)
		names = append(names, cell[start:end])
		cell = cell[end:]
	}
}

// Replace substitutes a time for an unknown, in the canonical text of a fact or a TIMEPOINT.
func Replace(cell, name, time string) string {
	var replaced strings.Builder
	for {
		before, after, found := strings.Cut(cell, name)
		replaced.WriteString(before)
		if !found {
			return replaced.String()
		}

		if countLeading(after, inName) == 0 {
			replaced.WriteString(time)
		} else {
			replaced.WriteString(name) // This is only the start of a longer name.
		}
		cell = after
	}
}
