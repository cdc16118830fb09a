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

// Granularity is one with its name, in some unit.
type Granularity struct {
	name  string
	ticks *granularity.Granularity
	// fine is set instead of ticks for a built-in one that divides the unit. It is the length of a tick, in microseconds.
	fine int64
}

// Lookup finds a granularity by name.
type Lookup func(name string) (Granularity, error)

// Calendar is the granularities of one revision of a database. The nil one has only those that are built in. It is safe
// for concurrent use.
type Calendar struct {
	defined map[string]*Definition
	made    sync.Map
}

// NewCalendar takes definitions by their names, in lower case.
func NewCalendar(defined map[string]*Definition) *Calendar { return &Calendar{defined: defined} }

type inUnit struct {
	name string
	unit timepoint.Unit
}

// builtIn holds the built-in granularities that have been made.
var builtIn sync.Map

// IsBuiltIn reports whether a name in lower case is taken in every database.
func IsBuiltIn(name string) bool { return slices.Contains(granularity.CalendarNames(), name) }

// In returns the granularities as they count in a unit.
func (c *Calendar) In(unit timepoint.Unit) Lookup {
	return func(name string) (Granularity, error) {
		return c.find(inUnit{strings.ToLower(strings.TrimSpace(name)), unit}, 0)
	}
}

func (c *Calendar) find(wanted inUnit, depth int) (found Granularity, err error) {
	var defined map[string]*Definition
	if c != nil {
		defined = c.defined
	}
	made, definition := &builtIn, defined[wanted.name]
	if definition != nil {
		made = &c.made
	} else if !IsBuiltIn(wanted.name) {
		others := slices.DeleteFunc(slices.Sorted(maps.Keys(defined)), func(name string) bool { return defined[name].Base == wanted.name })
		return found, sqlerr.BadArgument.New("There is no granularity '%s': use %s", sqlerr.Excerpt(wanted.name),
			sqlerr.Shorten(strings.Join(append(others, granularity.CalendarNames()...), ", "), 400))
	}
	if cached, is := made.Load(wanted); is {
		return cached.(Granularity), nil
	} else if depth > len(defined) {
		return found, sqlerr.BadArgument.New("Granularity '%s' is defined by way of itself", wanted.name)
	}
	if found.name = wanted.name; definition == nil {
		found, err = makeBuiltIn(wanted)
	} else {
		found.ticks, err = definition.make(wanted, func(base string) (Granularity, error) { return c.find(inUnit{base, wanted.unit}, depth+1) })
	}
	if err == nil {
		made.Store(wanted, found)
	}
	return found, err
}

func makeBuiltIn(wanted inUnit) (g Granularity, err error) {
	g.name = wanted.name
	if length, fixed := FixedLength(strings.ToUpper(wanted.name)); wanted.unit == timepoint.Integer {
		return g, sqlerr.Unsupported.New("The unit INTEGER has no %s: CREATE GRANULARITY with a period of so many units", wanted.name)
	} else if fixed && length.Microseconds() < wanted.unit.Step() {
		g.fine = length.Microseconds()
		return g, nil
	}
	g.ticks, err = granularity.Calendar(wanted.name, time.Duration(wanted.unit.Step())*time.Microsecond)
	return g, err
}

// Extends reports whether c defines all that an earlier calendar did, and alike.
func (c *Calendar) Extends(earlier *Calendar) bool {
	for name := range earlier.defined {
		if c.defined[name] == nil || c.defined[name].String() != earlier.defined[name].String() {
			return false
		}
	}
	return true
}

// Session is one that knows the calendar of each database.
type Session interface {
	Calendar(ctx *sql.Context, database string) (*Calendar, error)
}

type calendarKey struct{}

// WithCalendar returns a context that has a calendar without a session.
func WithCalendar(ctx context.Context, c *Calendar) context.Context {
	return context.WithValue(ctx, calendarKey{}, c)
}

// LookupIn returns the granularities of a context, or else of a database of its session, which is the current one for "".
func LookupIn(ctx context.Context, database string, unit timepoint.Unit) Lookup {
	return func(name string) (_ Granularity, err error) {
		calendar, _ := ctx.Value(calendarKey{}).(*Calendar)
		if running, is := ctx.(*sql.Context); is && calendar == nil {
			if session, knows := running.Session.(Session); knows {
				calendar, err = session.Calendar(running, cmp.Or(database, running.GetCurrentDatabase()))
			}
		}
		if err != nil {
			return Granularity{}, err
		}
		return calendar.In(unit)(name)
	}
}
