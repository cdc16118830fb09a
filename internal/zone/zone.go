// Package zone converts between instants and what a clock shows in a time zone.
//
// A TIMESTAMP is stored as an instant. The SQL engine knows nothing of zones, so it is given a clock time: a
// [time.Time] whose fields, read in UTC, are what the session's clock shows.
//
// When daylight saving ends, two instants have the same clock time. [Zone.Clock] then marks which one it came from,
// and [Zone.Instant] follows the mark. The mark is a [time.Location] at offset zero, so the SQL engine compares and
// shows a marked time like any other.
//
// Invariants:
//
//  1. [Zone.Instant] undoes [Zone.Clock] for every instant.
//  2. A repeated clock time without a mark means the earlier instant. Any computation of a new time drops the mark.
//
// Start with [Zone.Clock]. The SQL type that keeps marks is in clocktype.go.
package zone

import (
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // Named zones must work on a machine without a zone database.

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// Variable is the system variable that names a session's zone.
const Variable = "time_zone"

// day is how far the search for a change of offset looks in each direction. Every offset is less than a day, and no
// zone changes its offset twice within two days.
const day = 24 * time.Hour

// Zone is a time zone. It is safe for concurrent use.
type Zone struct {
	name     string
	location *time.Location
	// varies is set if the offset has ever changed. Otherwise the offset is always fixedOffset.
	varies      bool
	fixedOffset time.Duration
}

// UTC is the zone in which a clock time is its instant.
var UTC = &Zone{name: "+00:00", location: time.UTC}

// These locations mark which of two instants a repeated clock time came from. They are compared by address.
var (
	earlierMark = time.FixedZone("UTC", 0)
	laterMark   = time.FixedZone("UTC", 0)
	// laterCellMark is laterMark under another name. The SQL engine hashes the printed form of a time, which includes
	// the name. See [Zone.Cell].
	laterCellMark = time.FixedZone("GMT", 0)
)

var (
	offsetPattern = regexp.MustCompile(`^([+-])(\d{1,2}):([0-5]\d)$`)
	namePattern   = regexp.MustCompile(`^[\w+-]+(/[\w+-]+)*$`)
	// zonesByName caches each *Zone. It cannot grow without limit, because it holds only valid names.
	zonesByName sync.Map
)

// Named returns the zone for SYSTEM, an offset from -13:59 to +14:00, or a name such as Europe/Berlin.
func Named(name string) (_ *Zone, exists bool) {
	if known, isCached := zonesByName.Load(name); isCached {
		return known.(*Zone), true
	}
	location := locationOf(name)
	if location == nil {
		return nil, false
	}

	since, until := time.Now().In(location).ZoneBounds()
	z := &Zone{name: name, location: location, varies: !since.IsZero() || !until.IsZero()}
	if !z.varies {
		_, seconds := time.Now().In(location).Zone()
		z.fixedOffset = time.Duration(seconds) * time.Second
	}
	zonesByName.Store(name, z)
	return z, true
}

// locationOf returns nil if there is no such zone.
func locationOf(name string) *time.Location {
	if strings.EqualFold(name, "SYSTEM") {
		return time.Local
	}

	if parts := offsetPattern.FindStringSubmatch(name); parts != nil {
		hours, _ := strconv.Atoi(parts[1] + parts[2]) // The pattern admits only numbers.
		minutes, _ := strconv.Atoi(parts[1] + parts[3])
		seconds := (hours*60 + minutes) * 60
		const limit = 14 * 60 * 60
		if seconds <= -limit || seconds > limit {
			return nil
		}
		return time.FixedZone(name, seconds)
	}

	if !namePattern.MatchString(name) || name == "Local" {
		return nil
	}
	location, _ := time.LoadLocation(name) // It is nil after an error.
	return location
}

// Of returns the zone of a session. Without a session it is UTC.
func Of(ctx *sql.Context) *Zone {
	if ctx == nil || ctx.Session == nil {
		return UTC
	}
	value, _ := ctx.GetSessionVariable(ctx, Variable) // The variable always exists.
	name, _ := value.(string)
	if z, exists := Named(name); exists {
		return z
	}
	return UTC
}

// Enter sets a session's time_zone to this zone.
func (z *Zone) Enter(ctx *sql.Context) error {
	if Of(ctx) == z {
		return nil
	}
	return ctx.SetSessionVariable(ctx, Variable, z.name)
}

// String returns the name that the zone was given by.
func (z *Zone) String() string { return z.name }

// IsUTC reports whether every clock time equals its instant.
func (z *Zone) IsUTC() bool { return !z.varies && z.fixedOffset == 0 }

// Varies reports whether the offset has ever changed, so that clock times may be out of the order of their instants.
func (z *Zone) Varies() bool { return z.varies }

func (z *Zone) offsetAt(instant time.Time) time.Duration {
	if !z.varies {
		return z.fixedOffset
	}
	_, seconds := instant.In(z.location).Zone()
	return time.Duration(seconds) * time.Second
}

// Clock returns the clock time of an instant. The zero timestamp stays as it is.
func (z *Zone) Clock(instant time.Time) time.Time {
	if instant.Equal(types.ZeroTime) {
		return instant
	}

	clock := instant.UTC().Add(z.offsetAt(instant))
	switch earliest, latest, _ := z.Instants(clock); {
	case earliest.Equal(latest):
		return clock
	case instant.Equal(earliest):
		return clock.In(earlierMark)
	default:
		return clock.In(laterMark)
	}
}

// Cell is [Zone.Clock] for a value that is read from a table. It gives the two instants of a repeated clock time
// different hashes, so that DISTINCT and an UPDATE of a join do not treat two rows that differ only in them as one.
func (z *Zone) Cell(instant time.Time) time.Time {
	clock := z.Clock(instant)
	if IsLater(clock) {
		return clock.In(laterCellMark)
	}
	return clock
}

// Instant returns the instant of a clock time. For one that the clock skips, it returns the instant of the jump.
func (z *Zone) Instant(clock time.Time) (instant time.Time, exists bool) {
	earliest, latest, exists := z.Instants(clock)
	if IsLater(clock) {
		return latest, exists
	}
	return earliest, exists
}

// Instants returns the first and the last instant that have a clock time. For one that the clock skips, both are the
// instant of the jump.
func (z *Zone) Instants(clock time.Time) (earliest, latest time.Time, exists bool) {
	clock = clock.UTC()
	if clock.Equal(types.ZeroTime) {
		return clock, clock, true
	}

	offsetBefore, offsetAfter := z.offsetAt(clock.Add(-day)), z.offsetAt(clock.Add(day))
	before, after := clock.Add(-offsetBefore), clock.Add(-offsetAfter)
	if offsetBefore == offsetAfter {
		return before, before, true
	}

	// The offset changes nearby. Each candidate is right if the zone really has its offset at that instant.
	beforeFits := z.offsetAt(before) == offsetBefore
	afterFits := z.offsetAt(after) == offsetAfter
	switch {
	case beforeFits && afterFits:
		return before, after, true
	case beforeFits:
		return before, before, true
	case afterFits:
		return after, after, true
	}
	jump, _ := before.In(z.location).ZoneBounds()
	return jump.UTC(), jump.UTC(), false
}

// IsMarked reports whether a clock time says which of two instants it came from.
func IsMarked(clock time.Time) bool {
	return clock.Location() == earlierMark || IsLater(clock)
}

// IsLater reports whether a clock time is marked as the later of two instants.
func IsLater(clock time.Time) bool {
	return clock.Location() == laterMark || clock.Location() == laterCellMark
}
