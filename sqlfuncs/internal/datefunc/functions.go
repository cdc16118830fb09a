package datefunc

import (
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/chrono"
)

var (
	asInt    = always(types.Int32)
	asBigint = always(types.Int64)
	asText   = always(types.Text)
	asDate   = always(types.Date)
	asTime   = always(types.Time)
)

var definitions = map[string]definition{
	"year":        {1, 1, asInt, extractField("YEAR")},
	"quarter":     {1, 1, asInt, extractField("QUARTER")},
	"month":       {1, 1, asInt, extractField("MONTH")},
	"day":         {1, 1, asInt, extractField("DAY")},
	"dayofmonth":  {1, 1, asInt, extractField("DAY")},
	"hour":        {1, 1, asInt, func(a *arguments) any { return int64(a.time(0).Hour()) }},
	"minute":      {1, 1, asInt, func(a *arguments) any { return int64(a.time(0).Minute()) }},
	"second":      {1, 1, asInt, func(a *arguments) any { return int64(a.time(0).Second()) }},
	"microsecond": {1, 1, asBigint, func(a *arguments) any { return int64(a.time(0).Microsecond()) }},

	"weekday":    {1, 1, asInt, func(a *arguments) any { return int64(a.date(0).Weekday()) }},
	"dayofweek":  {1, 1, asInt, func(a *arguments) any { return int64(a.date(0).Weekday()+1)%7 + 1 }},
	"dayofyear":  {1, 1, asInt, func(a *arguments) any { return int64(a.date(0).DayOfYear()) }},
	"week":       {1, 2, asInt, func(a *arguments) any { return week(a.date(0), weekMode(a)) }},
	"weekofyear": {1, 1, asInt, func(a *arguments) any { return week(a.date(0), chrono.ISOWeek) }},
	"yearweek":   {1, 2, asInt, yearWeek},
	"last_day":   {1, 1, asDate, lastDay},

	"dayname":     {1, 1, asText, func(a *arguments) any { return format(a.date(0), "%W") }},
	"monthname":   {1, 1, asText, monthName},
	"date_format": {2, 2, asText, func(a *arguments) any { return format(a.partialDate(0), a.text(1)) }},
	"time_format": {2, 2, asText, func(a *arguments) any { return format(a.time(0), a.text(1)) }},

	"date":        {1, 1, asDate, datePart},
	"time":        {1, 1, asTime, func(a *arguments) any { return a.time(0) }},
	"timestamp":   {1, 2, datetimeFor, timestamp},
	"makedate":    {2, 2, asDate, makeDate},
	"maketime":    {3, 3, asTime, makeTime},
	"to_days":     {1, 1, asBigint, func(a *arguments) any { return a.date(0).DayNumber() }},
	"from_days":   {1, 1, asDate, fromDays},
	"to_seconds":  {1, 1, asBigint, func(a *arguments) any { return a.date(0).Micros() / microsPerSecond }},
	"time_to_sec": {1, 1, asBigint, func(a *arguments) any { return a.time(0).Micros() / microsPerSecond }},
	"sec_to_time": {1, 1, asTime, func(a *arguments) any { return chrono.TimeOf(a.ctx, a.seconds(0)) }},

	"utc_date": {0, 0, asDate, utcClock},
	"utc_time": {0, 1, asTime, utcClock},

	"addtime":     {2, 2, addTimeType, addTime(1)},
	"subtime":     {2, 2, addTimeType, addTime(-1)},
	"datediff":    {2, 2, asBigint, func(a *arguments) any { return a.date(0).DayNumber() - a.date(1).DayNumber() }},
	"timediff":    {2, 2, asTime, timeDiff},
	"period_add":  {2, 2, asBigint, periodAdd},
	"period_diff": {2, 2, asBigint, func(a *arguments) any { return periodMonths(a, 0) - periodMonths(a, 1) }},
}

const microsPerSecond = int64(time.Second / time.Microsecond)

func weekMode(a *arguments) int {
	if len(a.values) < 2 {
		return 0
	}
	return int(a.integer(1) & 7)
}

func week(date chrono.Value, mode int) int64 {
	_, number := date.Week(mode)
	return int64(number)
}

func yearWeek(a *arguments) any {
	year, number := a.date(0).Week(weekMode(a) | chrono.WeekOfOwnYear)
	return int64(year*100 + number)
}

func lastDay(a *arguments) any {
	date := a.partialDate(0)
	date.Day = chrono.DaysInMonth(date.Year, date.Month)
	return a.checked(date, date.IsComplete())
}

// datePart gives its DATE as text. Many of the SQL engine's expressions would add a time of day to a Go time.
func datePart(a *arguments) any {
	date := a.partialDate(0).DateOnly()
	a.require(date.IsComplete() || date.IsZero())
	return date.String()
}

func monthName(a *arguments) any {
	date := a.partialDate(0)
	if !a.invalid && date.Month == 0 {
		a.date(0) // This raises the warning.
	}
	return format(date, "%M")
}

func format(v chrono.Value, layout string) any {
	if text, valid := v.Format(layout); valid && layout != "" {
		return text
	}
	return nil
}

func timestamp(a *arguments) any {
	if len(a.values) == 1 {
		return a.partialDate(0)
	}
	added := a.timeOrDate(1)
	a.require(added.Kind == chrono.Time)
	return a.checked(a.partialDate(0).Add(a.ctx, chrono.Interval{Micros: added.Micros()}))
}

func makeDate(a *arguments) any {
	year, dayOfYear := a.integer(0), a.integer(1)
	if year < 0 || year > 9999 || dayOfYear <= 0 {
		return nil
	}
	if year < 100 {
		year = chrono.FullYear(year)
	}
	first := chrono.Value{Year: int(year), Month: 1, Day: 1}
	return a.checked(chrono.FromDayNumber(first.DayNumber() + dayOfYear - 1))
}

func makeTime(a *arguments) any {
	const hugeHours = 10_000
	hours, minutes, micros := a.integer(0), a.integer(1), a.seconds(2)
	if minutes < 0 || minutes > 59 || micros < 0 || micros >= 60*microsPerSecond {
		return nil
	}
	micros += (min(max(hours, -hours), hugeHours)*60 + minutes) * 60 * microsPerSecond
	if hours < 0 {
		micros = -micros
	}
	return chrono.TimeOf(a.ctx, micros)
}

// fromDays gives the zero date for a day outside the calendar.
func fromDays(a *arguments) any {
	date, _ := chrono.FromDayNumber(a.integer(0))
	return date
}

func addTimeType(ctx *sql.Context, args []sql.Expression) sql.Type {
	switch start := typeOf(ctx, args[0]); {
	case types.IsTimespan(start):
		return types.Time
	case types.IsTime(start):
		return datetimeFor(ctx, args)
	}
	return types.Text
}

func addTime(sign int64) body {
	return func(a *arguments) any {
		start, added := a.timeOrDate(0), a.timeOrDate(1)
		if a.invalid || added.Kind != chrono.Time {
			return nil
		}
		if start.Kind == chrono.Time {
			return chrono.TimeOf(a.ctx, start.Micros()+sign*added.Micros())
		}
		return a.checked(start.Add(a.ctx, chrono.Interval{Micros: sign * added.Micros()}))
	}
}

func timeDiff(a *arguments) any {
	end, start := a.timeOrDate(0), a.timeOrDate(1)
	bothTimes := end.Kind == chrono.Time && start.Kind == chrono.Time
	if !bothTimes && (!end.IsComplete() || !start.IsComplete()) {
		return nil
	}
	return chrono.TimeOf(a.ctx, end.Micros()-start.Micros())
}

// periodMonths reads YYMM or YYYYMM, and returns the months since the start of the year zero.
func periodMonths(a *arguments, i int) int64 {
	period := a.integer(i)
	year, month := period/100, period%100
	if month < 1 || month > 12 {
		a.invalid = true
		a.err = sqlerr.BadArgument.New("Incorrect period %s: write YYYYMM", sqlerr.Excerpt(a.text(i)))
	}
	if year < 100 {
		year = chrono.FullYear(year)
	}
	return year*12 + month - 1
}

func periodAdd(a *arguments) any {
	months := periodMonths(a, 0) + a.integer(1)
	a.require(months >= 0)
	return months/12*100 + months%12 + 1
}
