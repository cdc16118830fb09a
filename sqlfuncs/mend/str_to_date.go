package mend

import (
	"strconv"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// buildStrToDate replaces STR_TO_DATE. The stock function fails on NULL, ignores PM, and turns 31 February into a day
// in March.
func buildStrToDate(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := textArguments(0, 1)(ctx, stock, args)
	if err != nil {
		return nil, err
	}

	result := collatedTypeOf(ctx, call)
	literalLayout, _ := literalValue(args[1]).(string)
	if strings.Contains(literalLayout, "%f") && classOf(result.typ) == datetime {
		result.typ = types.DatetimeMaxPrecision
	}

	return &override{call, result, func(ctx *sql.Context, operands sql.Row) (any, error) {
		input, err := textOf(ctx, operands[0], types.LongText)
		if err != nil {
			return nil, err
		}
		layout, err := textOf(ctx, operands[1], types.LongText)
		if err != nil {
			return nil, err
		}

		parser := dateParser{rest: input, fields: map[byte]int{}}
		if parser.parse(layout) {
			if instant, valid := parser.result(types.IsTimespan(result.typ)); valid {
				return instant, nil
			}
		}
		ctx.Warn(warnWrongFunctionArg, "Incorrect datetime value: '%s' for function str_to_date", input)
		return nil, nil
	}}, nil
}

// dateParser reads the fields of a date and time from text.
type dateParser struct {
	// rest is the input that has not been read yet.
	rest string
	// fields holds the values read so far. Its keys are the format specifiers Y, m, d, j, H, h, p, i, s and f.
	fields map[byte]int
}

// numericSpecifiers gives, for each format specifier that reads digits, the field that it sets and the most digits that
// it reads.
var numericSpecifiers = map[byte]struct {
	field byte
	width int
}{
	'Y': {'Y', 4}, 'y': {'Y', 2},
	'm': {'m', 2}, 'c': {'m', 2},
	'd': {'d', 2}, 'e': {'d', 2}, 'D': {'d', 2}, 'j': {'j', 3},
	'H': {'H', 2}, 'k': {'H', 2},
	'h': {'h', 2}, 'I': {'h', 2}, 'l': {'h', 2},
	'i': {'i', 2},
	's': {'s', 2}, 'S': {'s', 2}, 'f': {'f', 6},
}

var (
	monthNames = strings.Fields("January February March April May June July August September October November December")
	dayNames   = strings.Fields("Monday Tuesday Wednesday Thursday Friday Saturday Sunday")
	// layoutExpander expands the specifiers that stand for several others, and removes spaces.
	layoutExpander = strings.NewReplacer("%%", "%%", "%T", "%H:%i:%s", "%r", "%h:%i:%s%p", " ", "")
)

// parse reads the input, and reports whether it matches a layout. It stops at the end of the shorter of the two.
func (p *dateParser) parse(layout string) bool {
	for layout = layoutExpander.Replace(layout); layout != ""; layout = layout[1:] {
		p.rest = strings.TrimSpace(p.rest)
		switch {
		case p.rest == "":
			return true
		case layout[0] == '%' && len(layout) > 1:
			layout = layout[1:]
			if !p.parseField(layout[0]) {
				return false
			}
		case p.rest[0] == layout[0]:
			p.rest = p.rest[1:]
		default:
			return false
		}
	}
	return true
}

func (p *dateParser) parseField(specifier byte) bool {
	const fullName, shortName = 99, 3
	const ignoredField = 0
	switch specifier {
	case 'M':
		return p.parseName('m', monthNames, fullName)
	case 'b':
		return p.parseName('m', monthNames, shortName)
	case 'W':
		return p.parseName(ignoredField, dayNames, fullName)
	case 'a':
		return p.parseName(ignoredField, dayNames, shortName)
	case 'p':
		return p.parseName('p', []string{"AM", "PM"}, fullName)
	case '%':
		return p.parseName(ignoredField, []string{"%"}, fullName)
	}
	return p.parseNumber(specifier)
}

func (p *dateParser) parseNumber(specifier byte) bool {
	numeric := numericSpecifiers[specifier]
	width := min(numeric.width, len(p.rest)-len(strings.TrimLeft(p.rest, "0123456789")))
	digits := p.rest[:width]
	p.rest = p.rest[width:]

	switch specifier {
	case 'f':
		digits += strings.Repeat("0", numeric.width-width) // A fraction is padded to microseconds.
	case 'D':
		p.rest = p.rest[min(len("th"), len(p.rest)):]
	}

	value, err := strconv.Atoi(digits)
	if numeric.field == 'Y' && width <= 2 {
		value = 1970 + (value+30)%100 // A year of two digits lies between 1970 and 2069.
	}
	p.fields[numeric.field] = value
	return err == nil
}

// parseName reads one of some names, each cut to a length. It sets a field to the name's position, counted from 1.
func (p *dateParser) parseName(field byte, names []string, length int) bool {
	for i, name := range names {
		name = name[:min(length, len(name))]
		if strings.EqualFold(name, p.rest[:min(len(name), len(p.rest))]) {
			p.rest = p.rest[len(name):]
			p.fields[field] = i + 1
			return true
		}
	}
	return false
}

// result returns the date and time that were read, or only the time of day, and reports whether such a time exists.
func (p *dateParser) result(onlyTimeOfDay bool) (_ any, valid bool) {
	f := p.fields
	hour, isTwelveHour := f['h']
	if isTwelveHour && (hour < 1 || hour > 12) || !isTwelveHour && f['p'] != 0 {
		return nil, false
	}
	if isTwelveHour {
		f['H'] = hour%12 + 12*max(f['p']-1, 0)
	}
	if f['H'] > 23 || f['i'] > 59 || f['s'] > 59 {
		return nil, false
	}

	seconds := (f['H']*60+f['i'])*60 + f['s']
	timeOfDay := time.Duration(seconds)*time.Second + time.Duration(f['f'])*time.Microsecond
	if onlyTimeOfDay {
		return types.Timespan(timeOfDay.Microseconds()), true
	}

	if f['j'] > 0 {
		day := time.Date(f['Y'], time.January, f['j'], 0, 0, 0, 0, time.UTC)
		return day.Add(timeOfDay), f['Y'] > 0
	}
	day := time.Date(f['Y'], time.Month(f['m']), f['d'], 0, 0, 0, 0, time.UTC)
	return day.Add(timeOfDay), f['Y'] > 0 && int(day.Month()) == f['m'] && day.Day() == f['d']
}
