package timepoint

import (
	"cmp"
	"strconv"
	"time"
)

// Kind says what sort of value a TIMEPOINT holds. Kinds are in the order in which values sort.
type Kind int8

// The kinds.
const (
	MinusInfinity Kind = iota - 1
	Known
	Infinity
	Unknown
)

// Fresh is the text that asks for a new unknown.
const Fresh = "?"

// Value is a parsed TIMEPOINT. It may be finer than its unit, so that comparisons with it are exact.
type Value struct {
	// Name is the name of an unknown, in lower case and with its question mark, or else Fresh.
	Name string
	// At is a known instant: microseconds since 1970, or the number itself under Integer.
	At   int64
	Kind Kind
	// Past says that the instant lies strictly between At and At+1, as 2.5 does under Integer.
	Past bool
}

// Compare orders values as ORDER BY does: unknowns come last, by name.
func (v Value) Compare(other Value) int {
	order := cmp.Or(cmp.Compare(v.Kind, other.Kind), cmp.Compare(v.At, other.At), cmp.Compare(v.Name, other.Name))
	if order != 0 || v.Past == other.Past {
		return order
	}
	if v.Past {
		return 1
	}
	return -1
}

// Time returns a known value as a time in UTC. It has no meaning under Integer.
func (v Value) Time() time.Time { return time.UnixMicro(v.At).UTC() }

// Format returns the canonical text of v.
func (u Unit) Format(v Value) string {
	switch {
	case v.Kind == Unknown:
		return v.Name
	case v.Kind == Infinity:
		return "infinity"
	case v.Kind == MinusInfinity:
		return "-infinity"
	case u == Integer && v.Past && v.At < 0:
		return "-" + strconv.FormatInt(-v.At-1, 10) + ".5"
	case u == Integer && v.Past:
		return strconv.FormatInt(v.At, 10) + ".5"
	case u == Integer:
		return strconv.FormatInt(v.At, 10)
	case u == Microsecond || v.At%microsPerSecond != 0:
		return v.Time().Format("2006-01-02 15:04:05.000000")
	case u == Day && v.At%microsPerDay == 0:
		return v.Time().Format(time.DateOnly)
	default:
		return v.Time().Format(time.DateTime)
	}
}

// IsUnknown reports whether canonical text is that of an unknown.
func IsUnknown(text string) bool { return text != "" && text[0] == '?' }
