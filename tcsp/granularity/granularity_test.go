package granularity_test

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

var _ = flag.Set("rapid.seed", "1")

func ExampleCalendar() {
	day := func(date string) int64 {
		t, _ := time.Parse(time.DateOnly, date)
		return t.Unix() / 86_400
	}
	business, _ := granularity.Calendar("business_day", 24*time.Hour)
	workday, _ := business.Except(ranges.Between(day("2026-12-25"), day("2026-12-25")))
	fmt.Println(workday.Tick(day("2026-12-28"))-workday.Tick(day("2026-12-21")), workday.Contains(day("2026-12-25")))
	// Output: 4 false
}

// TestTicksFollowGosCalendar checks the first and the last microsecond of each day from 1700 to 2200.
func TestTicksFollowGosCalendar(t *testing.T) {
	weekday := func(d time.Time) bool { return d.Weekday()%6 != 0 }
	week := func(d time.Time) int {
		year, number := d.ISOWeek()
		return 100*year + number
	}
	month := func(d time.Time) int { return 12*d.Year() + int(d.Month()) - 1 }
	date := func(d time.Time) int { return 1000*d.Year() + d.YearDay() }
	for name, tickOf := range map[string]func(time.Time) (label int, inside bool){
		"day":            func(d time.Time) (int, bool) { return date(d), true },
		"week":           func(d time.Time) (int, bool) { return week(d), true },
		"month":          func(d time.Time) (int, bool) { return month(d), true },
		"quarter":        func(d time.Time) (int, bool) { return month(d) / 3, true },
		"year":           func(d time.Time) (int, bool) { return d.Year(), true },
		"business_day":   func(d time.Time) (int, bool) { return date(d), weekday(d) },
		"business_week":  func(d time.Time) (int, bool) { return week(d), weekday(d) },
		"business_month": func(d time.Time) (int, bool) { return month(d), weekday(d) },
		"weekend":        func(d time.Time) (int, bool) { return week(d), !weekday(d) },
	} {
		g, err := granularity.Calendar(name, time.Microsecond)
		if err != nil {
			t.Fatal(err)
		}
		lastLabel, want := -1, int64(0)
		for d := time.Date(1700, 1, 1, 0, 0, 0, 0, time.UTC); d.Year() < 2200; d = d.AddDate(0, 0, 1) {
			label, inside := tickOf(d)
			if inside && lastLabel < 0 {
				lastLabel, want = label, g.Tick(d.UnixMicro())
			} else if inside && label != lastLabel {
				lastLabel, want = label, want+1
			}
			for _, at := range []int64{d.UnixMicro(), d.AddDate(0, 0, 1).UnixMicro() - 1} {
				if g.Contains(at) != inside || inside && g.Tick(at) != want {
					t.Fatalf("%s of %v: in a tick %v, number %d; want %v, %d",
						name, time.UnixMicro(at).UTC(), g.Contains(at), g.Tick(at), inside, want)
				}
			}
		}
	}
}

func TestExceptionsAgreeWithAListOfInstants(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		period, first := rapid.IntRange(1, 7).Draw(t, "period"), rapid.Int64Range(-9, 9).Draw(t, "first")
		ticks := [][]ranges.Range{{{Low: first, High: first}}}
		owners := []int{0} // This holds the tick of each instant of the period, or -1.
		for offset := int64(1); offset < int64(period); offset++ {
			kind := rapid.IntRange(0, 2).Draw(t, "gap, same tick or new")
			if kind == 2 {
				ticks = append(ticks, nil)
			}
			owners = append(owners, -1)
			if kind > 0 {
				last := len(ticks) - 1
				owners[offset] = last
				ticks[last] = append(ticks[last], ranges.Range{Low: first + offset, High: first + offset})
			}
		}
		g, err := granularity.Every(int64(period), ticks...)
		for i := 0; i < 3 && err == nil; i++ {
			low := rapid.Int64Range(-12, 12).Draw(t, "exception")
			g, err = g.Except(ranges.Between(low, low+rapid.Int64Range(-1, 8).Draw(t, "length")))
		}
		if err != nil {
			t.Fatal(err)
		}

		// List the instants that lie in ticks, and number their ticks by counting from the first.
		var inside []int64
		numbers, lastLabel := map[int64]int64{}, -1
		for n := range 200 * period {
			at := first + int64(n-100*period)
			if owners[n%period] < 0 || g.Exceptions().Contains(at) {
				continue
			}
			label := n/period*period + owners[n%period]
			switch {
			case len(inside) == 0:
				numbers[at] = g.Tick(at)
			case label == lastLabel:
				numbers[at] = numbers[inside[len(inside)-1]]
			default:
				numbers[at] = numbers[inside[len(inside)-1]] + 1
			}
			lastLabel = label
			inside = append(inside, at)
		}

		for at := int64(-30); at <= 30; at++ {
			place, in := slices.BinarySearch(inside, at)
			next, _ := g.Next(at, true)
			number := g.Tick(at)
			betweenStarts := g.Start(number) <= at && at < g.Start(number+1)
			if g.Contains(at) != in || in && number != numbers[at] || next != inside[place] || !betweenStarts {
				t.Fatalf("%d: in a tick %v, number %d from %d, next %d",
					at, g.Contains(at), number, g.Start(number), next)
			}
			gap, exists := g.Previous(at, false)
			for earlier := at; earlier > at-60 && (!exists || earlier >= gap); earlier-- {
				if g.Contains(earlier) == (exists && earlier == gap) {
					t.Fatalf("the last gap up to %d is not %d, %v", at, gap, exists)
				}
			}
			for other := int64(-30); other <= 30; other++ {
				if bound := g.MaxGap(number - g.Tick(other)); at-other > bound {
					t.Fatalf("%d - %d exceeds %d", at, other, bound)
				}
			}
		}
	})
}

func TestNamesTheRangeAtFault(t *testing.T) {
	for fault, ticks := range map[ranges.Range][][]ranges.Range{
		{Low: 4, High: 3}:  {{{Low: 0, High: 1}}, {{Low: 4, High: 3}}},
		{Low: 1, High: 2}:  {{{Low: 0, High: 1}}, {{Low: 1, High: 2}}},
		{Low: 9, High: 10}: {{{Low: 0, High: 1}}, {{Low: 9, High: 10}}},
		{Low: 3, High: 3}:  {{{Low: 0, High: 1}, {Low: 5, High: 6}}, {{Low: 3, High: 3}}},
	} {
		_, err := granularity.Every(10, ticks...)
		if got, is := errors.AsType[*granularity.RangeError](err); !is || got.Range != fault {
			t.Errorf("%v gave %v", ticks, err)
		}
	}
}
