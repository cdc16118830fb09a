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
	// lastSerial is Excel's number for 9999-12-31.
	lastSerial = 2958465
	// firstShortYear is the earliest that two digits can mean.
	firstShortYear = 1950
)

// Excel counts days from one of two epochs.
var (
	epoch1900 = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	epoch1904 = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
)

func fromSerial(epoch time.Time, days float64, precision time.Duration) time.Time {
	whole, fraction := math.Modf(days)
	if epoch.Equal(epoch1900) && whole < 60 {
		whole++ // Excel has a 29 February 1900.
	}
	return epoch.AddDate(0, 0, int(whole)).Add(time.Duration(fraction * float64(day)).Round(precision))
}

// spelling is what a cell says about an instant, before the order of dates is settled.
type spelling struct {
	// dates has the midnight that each order would mean, where fits is set.
	dates [len(orderNames)]time.Time
	fits  [len(orderNames)]bool
	// clock is the time since midnight, and offset how far that is ahead of UTC.
	clock, offset       time.Duration
	hasClock, hasOffset bool
	// These call for a note.
	serial, shortYear, rounded bool
}

const offsetSyntax = `z|utc|gmt|(?:utc|gmt)? ?([+-])(\d\d?)(?::?([0-5]\d))?`

var (
	// Shorter numbers could be years, and longer ones months such as 202601.
	serialPattern  = regexp.MustCompile(`^(?:[1-9]\d{4}|2958465)(?:[.,]\d+)?$`)
	compactPattern = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)$`)
	clockPattern   = regexp.MustCompile(`^(.+?)(?:t|,? (?:at )?)(\d\d?)(?::([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?(?: ?([ap])\.?m\.?)?| ?([ap])\.?m\.?) ?(` + offsetSyntax + `)?$`)
	offsetPattern  = regexp.MustCompile(`^(?:` + offsetSyntax + `)$`)
	datePattern    = regexp.MustCompile(`^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?` + datePart + dateGap + datePart + dateGap + datePart + `[.日]?$`)

	errNoDate     = errors.New("is not a date: write one such as 2026-01-31 or 31 Jan 2026 14:30, or ? if it is unknown")
	errNoSuchDay  = errors.New("is not a day of the calendar")
	errNoSuchTime = errors.New("has no such time of day or UTC offset")
	errNumber     = errors.New("is not a date: write it in full, or give --integer-times if the times are whole numbers such as years")
)

const (
	datePart = `(\d{1,4}|[\p{Latin}]+)(?:st|nd|rd|th|er)?`
	dateGap  = `(?: of | de |[-/.,年月] ?|\., | )`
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

// monthNamed returns 0 unless three letters or more begin the name of just one month.
func monthNamed(word string) (month int) {
	for i, names := range monthNames {
		if len(word) >= 3 && slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, word) }) {
			if month != 0 {
				return 0
			}
			month = i + 1
		}
	}
	return month
}

// number reads digits that a pattern has matched. Anything else is 0.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// spell reads a date with an optional time of day and offset. Its errors go on from the cell's value.
func spell(text string, epoch time.Time) (s spelling, err error) {
	for _, layout := range []string{time.DateOnly, time.DateTime} {
		if len(text) != len(layout) {
			continue
		} else if moment, err := time.Parse(layout, text); err == nil && moment.Year() > 0 {
			return spellingOf(moment, layout == time.DateTime), nil
		}
	}
	text = strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(text))), " ")
	if serialPattern.MatchString(text) {
		days, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
		s = spellingOf(fromSerial(epoch, days, time.Second), days != math.Trunc(days))
		s.serial = true
		return s, err
	}
	if parts := clockPattern.FindStringSubmatch(text); parts != nil {
		if text = parts[1]; !s.setClock(parts[2], parts[3], parts[4], parts[5], parts[6]+parts[7]) {
			return s, errNoSuchTime
		} else if s.hasOffset = parts[8] != ""; s.hasOffset {
			if s.offset, err = parseOffset(parts[8]); err != nil {
				return s, err
			}
		}
	}
	err = s.setDate(text)
	return s, err
}

func spellingOf(moment time.Time, hasClock bool) spelling {
	midnight := moment.Truncate(day)
	s := spelling{clock: moment.Sub(midnight), hasClock: hasClock}
	for order := range s.dates {
		s.dates[order], s.fits[order] = midnight, true
	}
	return s
}

func (s *spelling) setClock(hours, minutes, seconds, fraction, half string) bool {
	hour := number(hours)
	if half != "" {
		if hour < 1 || hour > 12 {
			return false
		} else if hour %= 12; half == "p" {
			hour += 12
		}
	}
	exact := time.Duration(hour*3600+number(minutes)*60+number(seconds))*time.Second + time.Duration(number((fraction + "000000000")[:9]))
	s.clock, s.hasClock = exact.Round(time.Microsecond), true
	s.rounded = s.clock != exact
	return exact <= day
}

func parseOffset(text string) (time.Duration, error) {
	parts := offsetPattern.FindStringSubmatch(strings.ToLower(text))
	if parts == nil || number(parts[2]) > 14 {
		return 0, errNoSuchTime
	}
	offset := time.Duration(number(parts[2])*60+number(parts[3])) * time.Minute
	if parts[1] == "-" {
		offset = -offset
	}
	return offset, nil
}

func (s *spelling) setDate(text string) error {
	parts := compactPattern.FindStringSubmatch(text)
	if parts == nil {
		parts = datePattern.FindStringSubmatch(text)
	}
	if _, err := strconv.Atoi(text); parts == nil && err == nil {
		return errNumber
	} else if parts == nil {
		return errNoDate
	}
	a, b, c := parts[1], parts[2], parts[3]
	readings := [len(orderNames)][3]string{dayFirst: {c, b, a}, monthFirst: {c, a, b}, yearFirst: {a, b, c}}
	for order := range readings {
		reading := readings[order]
		switch {
		case len(a) == 4 && number(a) > 0:
			reading = readings[yearFirst]
		case monthNamed(a) > 0:
			reading = readings[monthFirst]
		case monthNamed(b) > 0:
			reading = readings[dayFirst]
		}
		s.dates[order], s.fits[order] = calendarDay(reading[0], reading[1], reading[2])
		s.shortYear = s.shortYear || s.fits[order] && len(reading[0]) == 2
	}
	if !slices.Contains(s.fits[:], true) {
		return errNoSuchDay
	}
	return nil
}

func calendarDay(yearText, monthText, dayText string) (midnight time.Time, exists bool) {
	year, err := strconv.Atoi(yearText)
	if len(yearText) == 2 {
		year = firstShortYear + (year+100-firstShortYear%100)%100
	} else if len(yearText) != 4 || year == 0 {
		return midnight, false
	}
	month := time.Month(number(monthText))
	if month == 0 {
		month = time.Month(monthNamed(monthText))
	}
	midnight = time.Date(year, month, number(dayText), 0, 0, 0, 0, time.UTC)
	return midnight, err == nil && len(dayText) <= 2 && midnight.Month() == month && midnight.Day() == number(dayText)
}
