package sheet

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

const (
	day = 24 * time.Hour
	// maxExcelSerial is Excel's number for 9999-12-31.
	maxExcelSerial = 2958465
	// firstShortYear is the earliest year that two digits can mean.
	firstShortYear = 1950
)

// Excel counts days from one of two epochs.
var (
	epoch1900 = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	epoch1904 = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
)

// fromExcelSerial converts Excel's serial number, a count of days with the time of day as its fraction.
func fromExcelSerial(epoch time.Time, days float64, precision time.Duration) time.Time {
	whole, fraction := math.Modf(days)
	if epoch.Equal(epoch1900) && whole < 60 {
		whole++ // Excel counts a 29 February 1900, which did not exist.
	}
	return epoch.AddDate(0, 0, int(whole)).Add(time.Duration(fraction * float64(day)).Round(precision))
}

// parsedTime is what a cell says about an instant, while the file's order of day and month is not yet decided.
type parsedTime struct {
	// dates has the midnight that the cell means in each [dateOrder], if it is valid in that order.
	dates [len(orderNames)]time.Time
	valid [len(orderNames)]bool
	// clock is the time since midnight, and offset is how far that clock is ahead of UTC.
	clock, offset       time.Duration
	hasClock, hasOffset bool
	// Each of these causes a note: the cell was an Excel serial number, had a year of two digits, or was finer than
	// a microsecond.
	serial, shortYear, rounded bool
}

// The patterns match text in lower case with single spaces. These are their parts.
const (
	// offsetSyntax captures the sign, the hours and the minutes.
	offsetSyntax = `z|utc|gmt|(?:utc|gmt)? ?([+-])(\d\d?)(?::?([0-5]\d))?`
	// halfSyntax captures the a or p of "am" or "p.m.".
	halfSyntax = ` ?([ap])\.?m\.?`
	// clockSyntax captures the hours, minutes, seconds and fraction, and then halfSyntax with minutes and without.
	clockSyntax = `(\d\d?)(?::([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?(?:` + halfSyntax + `)?|` + halfSyntax + `)`

	weekdaySyntax = `(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?`
	// datePart captures a number or a word, without the ending of an ordinal.
	datePart = `(\d{1,4}|[\p{Latin}]+)(?:st|nd|rd|th|er)?`
	dateGap  = `(?: of | de |[-/.,年月] ?|\., | )`
)

var (
	// serialPattern takes five digits, or Excel's last date. Fewer could be a year, and more a month such as 202601.
	serialPattern  = regexp.MustCompile(`^(?:[1-9]\d{4}|2958465)(?:[.,]\d+)?$`)
	compactPattern = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)$`)
	// clockPattern captures the date, the six groups of clockSyntax, and the offset.
	clockPattern  = regexp.MustCompile(`^(.+?)(?:t|,? (?:at )?)` + clockSyntax + ` ?(` + offsetSyntax + `)?$`)
	offsetPattern = regexp.MustCompile(`^(?:` + offsetSyntax + `)$`)
	datePattern   = regexp.MustCompile(
		`^` + weekdaySyntax + datePart + dateGap + datePart + dateGap + datePart + `[.日]?$`)
)

var (
	errNoDate = errors.New(
		"is not a date: write one such as 2026-01-31 or 31 Jan 2026 14:30, or ? if it is unknown")
	errNumber = errors.New(
		"is not a date: write it in full, or give --integer-times if the times are whole numbers such as years")
	errNoSuchDay  = errors.New("is not a day of the calendar")
	errNoSuchTime = errors.New("has no such time of day or UTC offset")
)

// monthNames are English, German, French, Spanish, Italian, Portuguese and Dutch.
var monthNames = [12][]string{
	{"january", "januar", "janvier", "enero", "gennaio", "janeiro", "januari"},
	{"february", "februar", "février", "febrero", "febbraio", "fevereiro", "februari"},
	{"march", "märz", "mrz", "mars", "marzo", "março", "maart", "mrt"},
	{"april", "avril", "abril", "aprile"},
	{"may", "mai", "mayo", "maggio", "maio", "mei"},
	{"june", "juni", "juin", "junio", "giugno", "junho"},
	{"july", "juli", "juillet", "julio", "luglio", "julho"},
	{"august", "août", "agosto", "augustus"},
	{"september", "septembre", "septiembre", "settembre", "setembro"},
	{"october", "oktober", "octobre", "octubre", "ottobre", "outubro"},
	{"november", "novembre", "noviembre", "novembro"},
	{"december", "dezember", "décembre", "diciembre", "dicembre", "dezembro"},
}

// monthNamed returns the month whose name begins with a word of at least three letters. It returns 0 if there is no
// such month, or more than one.
func monthNamed(word string) (month int) {
	if len(word) < 3 {
		return 0
	}
	for i, names := range monthNames {
		if slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, word) }) {
			if month != 0 {
				return 0
			}
			month = i + 1
		}
	}
	return month
}

// atoi converts digits that a pattern has matched. Anything else, including the empty string, gives 0.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// parseTime reads a date with an optional time of day and UTC offset. epoch is the base of Excel's serial numbers.
func parseTime(text string, epoch time.Time) (p parsedTime, err error) {
	// Most cells are in ISO form, and need no regular expression.
	for _, layout := range []string{time.DateOnly, time.DateTime} {
		if len(text) != len(layout) {
			continue
		}
		if moment, err := time.Parse(layout, text); err == nil && moment.Year() > 0 {
			return parsedFrom(moment, layout == time.DateTime), nil
		}
	}

	text = strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(text))), " ")
	if serialPattern.MatchString(text) {
		days, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
		p = parsedFrom(fromExcelSerial(epoch, days, time.Second), days != math.Trunc(days))
		p.serial = true
		return p, err
	}

	if parts := clockPattern.FindStringSubmatch(text); parts != nil {
		text = parts[1]
		if exists := p.setClock(parts[2], parts[3], parts[4], parts[5], parts[6]+parts[7]); !exists {
			return p, errNoSuchTime
		}
		p.hasOffset = parts[8] != ""
		if p.hasOffset {
			p.offset, err = parseOffset(parts[8])
			if err != nil {
				return p, err
			}
		}
	}
	err = p.setDate(text)
	return p, err
}

// parsedFrom returns a time that is the same in every order of day and month.
func parsedFrom(moment time.Time, hasClock bool) parsedTime {
	midnight := moment.Truncate(day)
	p := parsedTime{clock: moment.Sub(midnight), hasClock: hasClock}
	for order := range p.dates {
		p.dates[order], p.valid[order] = midnight, true
	}
	return p
}

// setClock sets the time of day, and reports whether it exists. half is "a", "p" or empty. 24:00 is allowed.
func (p *parsedTime) setClock(hours, minutes, seconds, fraction, half string) bool {
	hour := atoi(hours)
	if half != "" {
		if hour < 1 || hour > 12 {
			return false
		}
		hour %= 12
		if half == "p" {
			hour += 12
		}
	}
	wholeSeconds := hour*3600 + atoi(minutes)*60 + atoi(seconds)
	nanoseconds := atoi((fraction + "000000000")[:9])
	exact := time.Duration(wholeSeconds)*time.Second + time.Duration(nanoseconds)
	p.clock, p.hasClock = exact.Round(time.Microsecond), true
	p.rounded = p.clock != exact
	return exact <= day
}

func parseOffset(text string) (time.Duration, error) {
	parts := offsetPattern.FindStringSubmatch(strings.ToLower(text))
	if parts == nil || atoi(parts[2]) > 14 {
		return 0, errNoSuchTime
	}
	offset := time.Duration(atoi(parts[2])*60+atoi(parts[3])) * time.Minute
	if parts[1] == "-" {
		offset = -offset
	}
	return offset, nil
}

// setDate reads a date in each order. A leading year of four digits, or a month's name, fixes the order.
func (p *parsedTime) setDate(text string) error {
	parts := compactPattern.FindStringSubmatch(text)
	if parts == nil {
		parts = datePattern.FindStringSubmatch(text)
	}
	if parts == nil {
		if _, err := strconv.Atoi(text); err == nil {
			return errNumber
		}
		return errNoDate
	}

	// A reading is the year, the month and the day.
	a, b, c := parts[1], parts[2], parts[3]
	readings := [len(orderNames)][3]string{dayFirst: {c, b, a}, monthFirst: {c, a, b}, yearFirst: {a, b, c}}
	for order := range readings {
		reading := readings[order]
		switch {
		case len(a) == 4 && atoi(a) > 0:
			reading = readings[yearFirst]
		case monthNamed(a) > 0:
			reading = readings[monthFirst]
		case monthNamed(b) > 0:
			reading = readings[dayFirst]
		}
		p.dates[order], p.valid[order] = calendarDay(reading[0], reading[1], reading[2])
		p.shortYear = p.shortYear || p.valid[order] && len(reading[0]) == 2
	}
	if !slices.Contains(p.valid[:], true) {
		return errNoSuchDay
	}
	return nil
}

// calendarDay returns the start of a day, and whether the calendar has that day.
func calendarDay(yearText, monthText, dayText string) (midnight time.Time, exists bool) {
	year, err := strconv.Atoi(yearText)
	if len(yearText) == 2 {
		year = firstShortYear + (year+100-firstShortYear%100)%100
	} else if len(yearText) != 4 || year == 0 {
		return midnight, false
	}
	month := time.Month(atoi(monthText))
	if month == 0 {
		month = time.Month(monthNamed(monthText))
	}

	// time.Date turns 30 February into a day in March, which the comparison detects.
	midnight = time.Date(year, month, atoi(dayText), 0, 0, 0, 0, time.UTC)
	return midnight, err == nil && len(dayText) <= 2 && midnight.Month() == month && midnight.Day() == atoi(dayText)
}
