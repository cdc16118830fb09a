package timepoint

import "time"

// parseCanonical is the fast path of [Unit.Parse]. It accepts only a date or time in the exact layout that a column of
// the unit stores, which is nearly every text that is parsed.
func (u Unit) parseCanonical(text string) (_ Value, valid bool) {
	length := len(time.DateTime + ".000000")
	switch u {
	case Unstated, Integer:
		return Value{}, false
	case Day:
		length = len(time.DateOnly)
	case Hour, Minute, Second:
		length = len(time.DateTime)
	}

	if len(text) != length {
		return Value{}, false
	}
	valid = text[4] == '-' && text[7] == '-'
	twoDigits := func(at int) int {
		tens, ones := text[at]-'0', text[at+1]-'0'
		valid = valid && tens <= 9 && ones <= 9
		return int(tens)*10 + int(ones)
	}

	year, month, day := 100*twoDigits(0)+twoDigits(2), time.Month(twoDigits(5)), twoDigits(8)
	var hour, minute, second, micro int
	if length > len(time.DateOnly) {
		hour, minute, second = twoDigits(11), twoDigits(14), twoDigits(17)
		valid = valid && text[10] == ' ' && text[13] == ':' && text[16] == ':'
	}

	if length > len(time.DateTime) {
		micro = 10_000*twoDigits(20) + 100*twoDigits(22) + twoDigits(24)
		valid = valid && text[19] == '.'
	}
	if !valid || month < time.January || month > time.December || hour >= 24 || minute >= 60 || second >= 60 {
		return Value{}, false
	}

	first := monthStart(year, month)
	const daysInShortestMonth = 28
	exists := day >= 1 && (day <= daysInShortestMonth || first+day <= monthStart(year, month+1))
	seconds := ((int64(first+day-1)*24+int64(hour))*60+int64(minute))*60 + int64(second)
	return Value{At: seconds*microsPerSecond + int64(micro)}, exists
}

// monthStart returns the number of days from 1970 to the first day of a month. Month 13 is January of the next year. It
// replaces [time.Date], which is too slow to call for every cell.
func monthStart(year int, month time.Month) int {
	// Years begin in March here, so that a leap day comes last. Adding one 400-year cycle keeps them positive.
	const cycle, daysBefore1970 = 400, 146_097 + 719_468
	months := (year+cycle)*12 + int(month-time.March)
	years, inYear := months/12, months%12
	return 365*years + years/4 - years/100 + years/400 + (153*inYear+2)/5 - daysBefore1970
}

// isCell reports whether a SQL value is a known instant in the exact text that a column of the unit stores.
func (u Unit) isCell(raw any) bool {
	text, _ := raw.(string)
	value, is := u.parseCanonical(text)
	return is && u.Whole(value)
}
