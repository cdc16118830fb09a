package chrono

import (
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/internal/zone"
)

const (
	spaces      = " \t\n\r\v\f"
	punctuation = "!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~"
	// hugeField stands for every larger number in a field. It is out of range in any unit.
	hugeField = 1 << 59
)

// dateFields are the year, month, day, hour, minute and second.
type dateFields [6]int64

// ParseDatetime reads the DATE or DATETIME at the start of a text, and returns the text after it. The fields are
// separated by any punctuation or by nothing. An offset after the time converts it to the session's zone.
func ParseDatetime(ctx *sql.Context, text string) (v Value, rest string, valid bool) {
	// The SQL engine passes a procedure's DATE and DATETIME variables as the text that Go prints for them.
	text = strings.TrimSuffix(strings.Trim(text, spaces), " +0000 UTC")
	fields, count, rest := splitDatetime(text)
	year, month, dayOfMonth := fields[0], fields[1], fields[2]
	if count < 3 || year > maxYear || month > 12 || fields[3] > 23 || fields[4] > 59 || fields[5] > 59 {
		return Value{}, "", false
	}
	if dayOfMonth > int64(DaysInMonth(int(year), int(month))) {
		return Value{}, "", false
	}

	v = Value{Year: int(year), Month: int(month), Day: int(dayOfMonth), Clock: clockOf(fields[3], fields[4], fields[5])}
	if count > 3 {
		v.Kind = Datetime
	}
	if count < len(fields) {
		return v, rest, true
	}

	v, rest = withFraction(v, rest)
	v, valid = v.Round(MaxDigits)
	if rest == "" || rest == "Z" || !valid {
		return v, "", valid
	}
	if written, err := time.Parse("-07:00", rest); err == nil && v.IsComplete() {
		_, seconds := written.Zone()
		local := FromGo(zone.Of(ctx).Clock(v.Go().Add(-time.Duration(seconds) * time.Second)))
		local.Digits = v.Digits
		return local, "", local.Year >= 0 && local.Year <= maxYear
	}
	return v, rest, true
}

// splitDatetime reads the leading fields of a date and time, and says how many it found.
func splitDatetime(text string) (fields dateFields, count int, rest string) {
	leading, after := cutDigits(text)
	yearWidth := len(leading)
	isCompact := yearWidth > 4 && (after == "" || strings.Trim(after, ".0123456789TZ") == "")
	if isCompact && yearWidth != 8 && yearWidth < 14 {
		yearWidth = 2
	} else if isCompact {
		yearWidth = 4
	}

	for rest = text; count < len(fields); count++ {
		digits, _ := cutDigits(skipSeparator(rest, count, isCompact))
		if digits == "" {
			break
		}
		if isCompact && count == 0 {
			digits = digits[:yearWidth]
		} else if isCompact {
			digits = digits[:min(2, len(digits))]
		}
		fields[count] = digitsValue(digits)
		rest = skipSeparator(rest, count, isCompact)[len(digits):]
	}

	if yearWidth == 2 && fields != (dateFields{}) {
		fields[0] = FullYear(fields[0])
	}
	return fields, count, rest
}

// skipSeparator skips what may come before a field. Only the hour may follow a T or a space.
func skipSeparator(text string, field int, isCompact bool) string {
	const hour = 3
	switch {
	case field == hour && strings.HasPrefix(text, "T"):
		return text[1:]
	case field == 0 || isCompact:
		return text
	case field == hour:
		return strings.TrimLeft(text, punctuation+spaces)
	}
	return strings.TrimLeft(text, punctuation)
}

// FullYear returns the year from 1970 to 2069 that ends in two digits.
func FullYear(twoDigits int64) int64 { return 1970 + (twoDigits+30)%100 }

// numberAsDatetime reads a number as YYMMDD, YYYYMMDD, YYMMDDhhmmss or YYYYMMDDhhmmss, whichever is the first to fit.
func numberAsDatetime(number string) (_ Value, rest string, valid bool) {
	whole, fraction := cutDigits(number)
	if whole == "" || whole != "0" && len(whole) < len("101") {
		return Value{}, "", false
	}
	for _, width := range [...]int{6, 8, 12, 14} {
		if len(whole) <= width {
			return ParseDatetime(nil, strings.Repeat("0", width-len(whole))+whole+fraction)
		}
	}
	return Value{}, "", false
}

// parseTimeOrDatetime prefers to read a text that is long enough as a date with a time.
func parseTimeOrDatetime(ctx *sql.Context, text string, isNumber bool) (v Value, rest string, valid bool) {
	text = strings.Trim(text, spaces)
	whole, _ := cutDigits(text)
	if isNumber && len(whole) > len("hhhmmss") {
		if v, rest, valid = numberAsDatetime(text); valid {
			return v, rest, true
		}
	}
	if isNumber || len(text) < len("YYMMDDhhmmss") {
		return parseTime(text)
	}

	_, count, after := splitDatetime(text)
	hasTimeOfDay := count > 3 && strings.ContainsAny(text[:len(text)-len(after)], spaces+"T")
	if hasTimeOfDay || len(whole) >= len("YYMMDDhhmmss") {
		return ParseDatetime(ctx, text)
	}
	return parseTime(text)
}

// parseTime reads [-][days ]hours[:minutes[:seconds]][.fraction] or [-]hhmmss[.fraction]. The result may be out of
// range.
func parseTime(text string) (v Value, rest string, valid bool) {
	text, isNegative := strings.CutPrefix(text, "-")
	first, rest := cutDigits(text)
	if first == "" && !strings.HasPrefix(rest, ".") {
		return Value{}, "", false
	}

	const hugeHours = 10_000
	number := digitsValue(first)
	fields := [3]int64{number / 10_000, number / 100 % 100, number % 100}
	hours, afterHours := cutDigits(strings.TrimLeft(rest, spaces))
	if hours != "" {
		fields, rest = cutMinutesAndSeconds(min(number, hugeHours)*24+digitsValue(hours), afterHours)
	} else if minutes, _ := cutDigits(strings.TrimPrefix(rest, ":")); minutes != "" {
		fields, rest = cutMinutesAndSeconds(number, rest)
	}
	if fields[1] > 59 || fields[2] > 59 {
		return Value{}, "", false
	}

	v, rest = withFraction(Value{Kind: Time, Clock: clockOf(min(fields[0], hugeHours), fields[1], fields[2])}, rest)
	v.Clock = v.Clock.Round(time.Microsecond)
	if isNegative {
		v.Clock = -v.Clock
	}
	return v, rest, true
}

func cutMinutesAndSeconds(hours int64, text string) (fields [3]int64, rest string) {
	fields[0] = hours
	for i := 1; i < len(fields) && strings.HasPrefix(text, ":"); i++ {
		digits, after := cutDigits(text[1:])
		fields[i], text = digitsValue(digits), after
	}
	return fields, text
}

// withFraction adds the fraction of a second at the start of a text, if there is one. It does not round.
func withFraction(v Value, text string) (_ Value, rest string) {
	if !strings.HasPrefix(text, ".") {
		return v, text
	}
	digits, rest := cutDigits(text[1:])
	v.Clock += fractionOf(digits)
	v.Digits = min(len(digits), MaxDigits)
	return v, rest
}

// fractionOf returns the part of a second that the digits after a decimal point stand for.
func fractionOf(digits string) time.Duration {
	const zeros = "000000000"
	return time.Duration(digitsValue((digits + zeros)[:len(zeros)]))
}

func clockOf(hours, minutes, seconds int64) time.Duration {
	return time.Duration((hours*60+minutes)*60+seconds) * time.Second
}

func isDigit(char rune) bool { return char >= '0' && char <= '9' }

func cutDigits(text string) (digits, rest string) {
	rest = strings.TrimLeftFunc(text, isDigit)
	return text[:len(text)-len(rest)], rest
}

func digitsValue(digits string) (number int64) {
	for _, digit := range digits {
		number = min(number*10+int64(digit-'0'), hugeField)
	}
	return number
}
