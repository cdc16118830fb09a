package timepoint

import (
	"context"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// parseDatetime accepts what MySQL accepts for a DATETIME. The fields may be separated by any punctuation or by
// nothing, and the year may have two digits or four. A T may precede the time, and a fraction and an offset may follow
// it.
func parseDatetime(ctx context.Context, text string) (Value, bool) {
	// The SQL engine passes a procedure's DATE and DATETIME variables as the text that Go prints for them.
	text = strings.TrimSuffix(text, " +0000 UTC")
	// The fields are the year, month, day, hour, minute and second.
	var fields [6]int
	count, rest := readFields(text, &fields)
	if count < 3 {
		return Value{}, false
	}

	t := time.Date(fields[0], time.Month(fields[1]), fields[2], fields[3], fields[4], fields[5], 0, time.UTC)
	if int(t.Month()) != fields[1] || t.Day() != fields[2] || fields[3] > 23 || fields[4] > 59 || fields[5] > 59 {
		return Value{}, false
	}
	if count == len(fields) && strings.HasPrefix(rest, ".") {
		digits := leadingDigits(rest[1:])
		tenthsOfMicros := digitsValue((digits + "0000000")[:7])
		t = t.Add(time.Duration(tenthsOfMicros+5) / 10 * time.Microsecond)
		rest = rest[1+len(digits):]
	}

	if count == len(fields) && rest != "" {
		return inSessionZone(ctx, t, rest)
	}
	value := FromTime(t)
	return value, rest == "" && value.At <= lastMicro
}

// readFields reads the leading fields of a date and time. It returns how many it found, and the text after them.
func readFields(text string, fields *[6]int) (count int, rest string) {
	year := leadingDigits(text)
	if len(year) > 4 {
		return readCompactFields(text, fields)
	}

	for rest = text; count < len(fields); count++ {
		next := rest
		if count > 0 {
			next = skipSeparator(rest, count == 3)
		}
		digits := leadingDigits(next)
		if digits == "" || count > 0 && (len(digits) > 2 || next == rest) {
			break
		}
		fields[count], rest = digitsValue(digits), next[len(digits):]
	}

	if len(year) == 2 {
		fields[0] = widenYear(fields[0])
	}
	return count, rest
}

// readCompactFields is readFields for a text without separators, such as 20260103101500.
func readCompactFields(text string, fields *[6]int) (count int, rest string) {
	digits := leadingDigits(text)
	rest = text[len(digits):]
	if strings.HasPrefix(rest, "T") && len(leadingDigits(rest[1:])) == 6 {
		digits, rest = digits+rest[1:7], rest[7:]
	}

	switch len(digits) {
	case 8, 14:
		fields[0], digits = digitsValue(digits[:4]), digits[4:]
	case 6, 10, 12:
		fields[0], digits = widenYear(digitsValue(digits[:2])), digits[2:]
	default:
		return 0, text
	}

	for count = 1; digits != ""; count++ {
		fields[count], digits = digitsValue(digits[:2]), digits[2:]
	}
	return count, rest
}

func skipSeparator(text string, beforeTime bool) string {
	const punctuation = "!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~"
	isPunctuation := func(r rune) bool { return strings.ContainsRune(punctuation, r) }
	if !beforeTime {
		return strings.TrimLeftFunc(text, isPunctuation)
	}
	if after, isISO := strings.CutPrefix(text, "T"); isISO {
		return after
	}
	return strings.TrimLeftFunc(text, func(r rune) bool { return r == ' ' || isPunctuation(r) })
}

// widenYear turns a year of two digits into one from 1970 to 2069, as MySQL does.
func widenYear(year int) int {
	if year < 70 {
		return 2000 + year
	}
	return 1900 + year
}

func leadingDigits(text string) string {
	end := 0
	for end < len(text) && text[end] >= '0' && text[end] <= '9' {
		end++
	}
	return text[:end]
}

func digitsValue(digits string) int {
	n := 0
	for _, digit := range []byte(digits) {
		n = 10*n + int(digit-'0')
	}
	return n
}

// inSessionZone converts a time with an offset to the connection's zone, as MySQL does for DATETIME.
func inSessionZone(ctx context.Context, t time.Time, offset string) (Value, bool) {
	session, inSession := ctx.(*sql.Context)
	written, err := time.Parse("Z07:00", offset)
	if err != nil || !inSession {
		return Value{}, false
	}
	_, seconds := written.Zone()
	value := FromTime(zone.Of(session).Clock(t.Add(-time.Duration(seconds) * time.Second)))
	return value, value.At >= firstMicro && value.At <= lastMicro
}
