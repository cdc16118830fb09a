package timefact

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
)

// Granularity is a named division of time into ticks, such as business days, measured in some unit.
type Granularity struct {
	name  string
	ticks *granularity.Granularity
	// tickMicros is set in place of ticks for a built-in granularity that is finer than the unit. It is the length of
	// one tick.
	tickMicros int64
}

// Lookup finds a granularity by name.
type Lookup func(name string) (Granularity, error)

// Calendar holds the granularities of one revision of a database. A nil calendar has only the built-in ones. It is safe
// for concurrent use.
type Calendar struct {
	defined map[string]*Definition
	// built caches the defined granularities, as a map from granularityID to Granularity.
	built sync.Map
}

// NewCalendar returns a calendar with the given definitions, which are keyed by name in lower case.
func NewCalendar(defined map[string]*Definition) *Calendar { return &Calendar{defined: defined} }

type granularityID struct {
	name string
	unit timepoint.Unit
}

// builtIn caches the built-in granularities, as a map from granularityID to Granularity.
var builtIn sync.Map

// IsBuiltIn reports whether a name, in lower case, is that of a built-in granularity.
func IsBuiltIn(name string) bool { return slices.Contains(granularity.CalendarNames(), name) }

// In returns a lookup of the calendar's granularities, measured in a unit.
func (c *Calendar) In(unit timepoint.Unit) Lookup {
	return func(name string) (Granularity, error) {
		return c.find(granularityID{strings.ToLower(strings.TrimSpace(name)), unit}, 0)
	}
}

// find returns a granularity, and builds it on first use. depth counts the definitions that led to it, to detect a
// cycle.
func (c *Calendar) find(wanted granularityID, depth int) (found Granularity, err error) {
	var defined map[string]*Definition
	if c != nil {
		defined = c.defined
	}
	definition := defined[wanted.name]
	if definition == nil && !IsBuiltIn(wanted.name) {
		return found, noSuchGranularity(wanted.name, defined)
	}

	cache := &builtIn
	if definition != nil {
		cache = &c.built
	}
	if cached, is := cache.Load(wanted); is {
		return cached.(Granularity), nil
	}
	if depth > len(defined) {
		return found, sqlerr.BadArgument.New("Granularity '%s' is defined by way of itself", wanted.name)
	}

	if definition == nil {
		found, err = makeBuiltIn(wanted)
	} else {
		findBase := func(base string) (Granularity, error) { return c.find(granularityID{base, wanted.unit}, depth+1) }
		found.name = wanted.name
		found.ticks, err = definition.build(wanted, findBase)
	}
	if err == nil {
		cache.Store(wanted, found)
	}
	return found, err
}

// noSuchGranularity returns an error that suggests the other names, except those that are based on the missing one.
func noSuchGranularity(missing string, defined map[string]*Definition) error {
	names := slices.Sorted(maps.Keys(defined))
	names = slices.DeleteFunc(names, func(name string) bool { return defined[name].Base == missing })
	names = append(names, granularity.CalendarNames()...)
	return sqlerr.BadArgument.New("There is no granularity '%s': use %s",
		sqlerr.Excerpt(missing), sqlerr.Shorten(strings.Join(names, ", "), 400))
}

func makeBuiltIn(wanted granularityID) (g Granularity, err error) {
	g.name = wanted.name
	if wanted.unit == timepoint.Integer {
		return g, sqlerr.Unsupported.New(
			"The unit INTEGER has no %s: CREATE GRANULARITY with a period of so many units", wanted.name)
	}
	length, fixed := FixedLength(strings.ToUpper(wanted.name))
	if fixed && length.Microseconds() < wanted.unit.Step() {
		g.tickMicros = length.Microseconds()
		return g, nil
	}
	g.ticks, err = granularity.Calendar(wanted.name, time.Duration(wanted.unit.Step())*time.Microsecond)
	return g, err
}

// Extends reports whether c has every definition of an earlier calendar, unchanged.
func (c *Calendar) Extends(earlier *Calendar) bool {
	for name := range earlier.defined {
		if c.defined[name] == nil || c.defined[name].String() != earlier.defined[name].String() {
			return false
		}
	}
	return true
}

// Session is a SQL session that can find the calendar of a database.
type Session interface {
	Calendar(ctx *sql.Context, database string) (*Calendar, error)
}

type calendarKey struct{}

// WithCalendar returns a context that carries a calendar, for code that runs without a [Session].
func WithCalendar(ctx context.Context, c *Calendar) context.Context {
	return context.WithValue(ctx, calendarKey{}, c)
}

// LookupIn returns a lookup in the calendar that a context carries. If it carries none, the lookup asks the context's
// session for the calendar of a database, or of the current database if database is "".
func LookupIn(ctx context.Context, database string, unit timepoint.Unit) Lookup {
	return func(name string) (_ Granularity, err error) {
		calendar, _ := ctx.Value(calendarKey{}).(*Calendar)
		if statement, is := ctx.(*sql.Context); is && calendar == nil {
			if session, knows := statement.Session.(Session); knows {
				calendar, err = session.Calendar(statement, cmp.Or(database, statement.GetCurrentDatabase()))
			}
		}
		if err != nil {
			return Granularity{}, err
		}
		return calendar.In(unit)(name)
	}
}
