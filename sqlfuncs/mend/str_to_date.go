package mend

import (
	"strconv"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// strToDate mends STR_TO_DATE. The engine's fails on NULL, ignores PM, and makes 31 February a day in March.
func strToDate(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := onText(0, 1)(ctx, stock, args)
	if err != nil {
		return nil, err
	}
	result := shapeOf(ctx, call)
	if layout, _ := literalValue(args[1]).(string); strings.Contains(layout, "%f") && classOf(result.typ) == datetime {
		result.typ = types.DatetimeMaxPrecision
	}
	return &computed{call, result, func(ctx *sql.Context, operands sql.Row) (any, error) {
		written, err := textOf(ctx, operands[0], types.LongText)
		if err != nil {
			return nil, err
		}
		layout, err := textOf(ctx, operands[1], types.LongText)
		if err != nil {
			return nil, err
		}
		reader := dateReader{rest: written, fields: map[byte]int{}}
		if reader.read(layout) {
			if instant, valid := reader.instant(types.IsTimespan(result.typ)); valid {
				return instant, nil
			}
		}
		ctx.Warn(1411, "Incorrect datetime value: '%s' for function str_to_date", written)
		return nil, nil
	}}, nil
}

// dateReader takes the fields of a time from text.
type dateReader struct {
	rest string
	// fields are keyed by the specifiers Y, m, d, j, H, h, p, i, s and f.
	fields map[byte]int
}

// numericFields gives the field that a specifier fills, and its greatest width.
var numericFields = map[byte]struct {
	field byte
	width int
}{
	'Y': {'Y', 4}, 'y': {'Y', 2}, 'm': {'m', 2}, 'c': {'m', 2}, 'd': {'d', 2}, 'e': {'d', 2}, 'D': {'d', 2}, 'j': {'j', 3},
	'H': {'H', 2}, 'k': {'H', 2}, 'h': {'h', 2}, 'I': {'h', 2}, 'l': {'h', 2}, 'i': {'i', 2}, 's': {'s', 2}, 'S': {'s', 2}, 'f': {'f', 6},
}

var (
	monthNames = strings.Fields("January February March April May June July August September October November December")
	dayNames   = strings.Fields("Monday Tuesday Wednesday Thursday Friday Saturday Sunday")
	longForms  = strings.NewReplacer("%%", "%%", "%T", "%H:%i:%s", "%r", "%h:%i:%s%p", " ", "")
)

// read reports whether the text follows a layout, as far as both go.
func (r *dateReader) read(layout string) bool {
	for layout = longForms.Replace(layout); layout != ""; layout = layout[1:] {
		if r.rest = strings.TrimSpace(r.rest); r.rest == "" {
			break
		} else if layout[0] == '%' && len(layout) > 1 {
			if layout = layout[1:]; !r.field(layout[0]) {
				return false
			}
		} else if r.rest[0] == layout[0] {
			r.rest = r.rest[1:]
		} else {
			return false
		}
	}
	return true
}

func (r *dateReader) field(specifier byte) bool {
	const whole = 99
	switch specifier {
	case 'M':
		return r.name('m', monthNames, whole)
	case 'b':
		return r.name('m', monthNames, 3)
	case 'W':
		return r.name(0, dayNames, whole)
	case 'a':
		return r.name(0, dayNames, 3)
	case 'p':
		return r.name('p', []string{"AM", "PM"}, whole)
	case '%':
		return r.name(0, []string{"%"}, whole)
	}
	numeric := numericFields[specifier]
	width := min(numeric.width, len(r.rest)-len(strings.TrimLeft(r.rest, "0123456789")))
	digits := r.rest[:width]
	if r.rest = r.rest[width:]; specifier == 'f' {
		digits += strings.Repeat("0", numeric.width-width)
	} else if specifier == 'D' {
		r.rest = r.rest[min(len("th"), len(r.rest)):]
	}
	value, err := strconv.Atoi(digits)
	if numeric.field == 'Y' && width <= 2 {
		value = 1970 + (value+30)%100
	}
	r.fields[numeric.field] = value
	return err == nil
}

// name takes one of some names, each cut to a length, and gives a field its number.
func (r *dateReader) name(field byte, names []string, length int) bool {
	for i, name := range names {
		if name = name[:min(length, len(name))]; strings.EqualFold(name, r.rest[:min(len(name), len(r.rest))]) {
			r.rest, r.fields[field] = r.rest[len(name):], i+1
			return true
		}
	}
	return false
}

// instant returns the time that was read, or only its time of day, and reports whether there is such a time.
func (r *dateReader) instant(timeOfDay bool) (_ any, valid bool) {
	f := r.fields
	if hour, onClock := f['h']; onClock && (hour < 1 || hour > 12) || !onClock && f['p'] != 0 {
		return nil, false
	} else if onClock {
		f['H'] = hour%12 + 12*max(f['p']-1, 0)
	}
	if f['H'] > 23 || f['i'] > 59 || f['s'] > 59 {
		return nil, false
	}
	clock := time.Duration((f['H']*60+f['i'])*60+f['s'])*time.Second + time.Duration(f['f'])*time.Microsecond
	if timeOfDay {
		return types.Timespan(clock.Microseconds()), true
	} else if f['j'] > 0 {
		day := time.Date(f['Y'], time.January, f['j'], 0, 0, 0, 0, time.UTC)
		return day.Add(clock), f['Y'] > 0
	}
	day := time.Date(f['Y'], time.Month(f['m']), f['d'], 0, 0, 0, 0, time.UTC)
	return day.Add(clock), f['Y'] > 0 && int(day.Month()) == f['m'] && day.Day() == f['d']
}
