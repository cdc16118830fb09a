package sheet

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// readPeriods reads a file whose rows are given as "start|end", and returns them in the same form.
func readPeriods(t *testing.T, conventions Conventions, periods ...string) (readResult, error) {
	t.Helper()
	contents := "who|start_date|end\nx|" + strings.Join(periods, "\nx|")
	got, err := read(t, writeTempFile(t, contents), stayRoles, conventions)
	for i := range got.rows {
		got.rows[i] = strings.TrimPrefix(got.rows[i], "x|")
	}
	return got, err
}

// timeForms lists, for each time, some ways to write it.
var timeForms = map[string][]string{
	"2026-01-31": {
		"2026-01-31", "2026/1/31", "2026.01.31", "20260131", "2026年1月31日", "２０２６-０１-３１",
		"31/01/2026", "1/31/2026", "31.1.2026", "1/31/26",
		"31 Jan 2026", "31-JAN-26", "January 31, 2026", "Jan. 31st, 2026", "Saturday, 31st of January 2026",
		"2026-Jan-31", "31. Januar 2026", "31 janv. 2026", "31 de enero de 2026",
		"46053", "46053.0", "2026-01-31 00:00:00", "1/31/2026 12:00 AM", "2026-01-30 24:00",
	},
	"2026-08-01":          {"1 August 2026", "1er août 2026", "August 1 2026"},
	"1950-03-05":          {"5 Mar 50", "5. März 1950"},
	"2026-01-31 12:00:00": {"2026-01-31 12:00 PM", "46053.5", "46053,5", "Jan 31, 2026 at 12pm"},
	"2026-01-31 14:30:00": {
		"2026-01-31T14:30", "2026-01-31 2:30 p.m.", "1/31/2026, 2:30:00\u202fPM", "46053.6041667",
		"2026-01-31T14:30:00Z", "2026-01-31 14:30 UTC", "2026-01-31T20:00:00+05:30", "2026-01-31 09:30:00 -0500",
		"2026-02-01 00:30:00+10", "Sat, 31 Jan 2026 16:30:00 GMT+2",
	},
	"2026-01-31 14:30:00.250000": {"2026-01-31 14:30:00.25", "2026-01-31T14:30:00,2500001"},
	"?moved":                     {"?Moved"},
	"-infinity":                  {"-Infinity"},
}

func TestEveryFormOfATimeIsRead(t *testing.T) {
	for want, texts := range timeForms {
		for _, text := range texts {
			got, err := readPeriods(t, Conventions{}, text+"|")
			if assert.NoError(t, err, text) {
				assert.Equal(t, []string{want + "|?"}, got.rows, text)
			}
		}
	}
}

func TestAnInvalidTimeIsRefused(t *testing.T) {
	for text, cause := range map[string]string{
		"2026-02-30":             "not a day of the calendar",
		"0000-00-00":             "not a day of the calendar",
		"13/13/2026":             "not a day",
		"1 jui 2026":             "not a day",
		"2026":                   "--integer-times",
		"202601":                 "--integer-times",
		"1769860800":             "--integer-times",
		"2026-01":                "not a date",
		"Jan 2026":               "not a date",
		"n/a":                    "not a date",
		"2026-01-31 10:00 EST":   "not a date",
		"2026-01-31 13:00 PM":    "no such time",
		"2026-01-31 24:01":       "no such time",
		"2026-01-31 10:00+25:00": "no such time",
		"??":                     "not an unknown",
	} {
		_, err := readPeriods(t, Conventions{}, "?|?", "?|"+text)
		assert.ErrorContains(t, err, `line 3, column "end": "`+text+`"`)
		assert.ErrorContains(t, err, cause, text)
	}
}

func TestConventionsAreDecidedOverTheWholeFile(t *testing.T) {
	for name, c := range map[string]struct {
		Conventions
		// says must be in the notes, or in the error if want is empty. Semicolons separate the rows.
		rows, want, says string
	}{
		"day first": {
			rows: "01/02/2026|;|13/02/2026", want: "2026-02-01|?;?|2026-02-13",
			says: `day first, as settled by line 3, column "end"`,
		},
		"month first": {
			rows: "01/02/2026|;|02/13/2026", want: "2026-01-02|?;?|2026-02-13", says: "month first",
		},
		"either order": {rows: "01/01/2026|02/02/2026", want: "2026-01-01|2026-02-02"},
		"ambiguous": {
			rows: "2026-01-31|01/02/2026",
			says: `"01/02/2026" could be day first or month first, and no other date settles it: give --date-order dmy`,
		},
		"ambiguous year": {rows: "31/01/26|", says: "--date-order dmy or --date-order ymd"},
		"both orders":    {rows: "13/01/2026|;01/13/2026|", says: "more than one order: line 3"},
		"told": {
			Conventions{DateOrder: "mdy"}, "01/02/26|2026-03-04", "2026-01-02|2026-03-04", "1950 to 2049: line 2",
		},
		"told wrongly": {
			Conventions{DateOrder: "mdy"}, "13/02/2026|", "", "not a date with the month first",
		},
		"unit": {
			rows: "2026-01-01|;|2026-01-01 10:00", want: "2026-01-01 00:00:00|?;?|2026-01-01 10:00:00", says: "SECOND",
		},
		"some offsets": {rows: "2026-01-01 10:00Z|2026-01-01 12:00", says: "--utc-offset"},
		"offset given": {
			Conventions{UTCOffset: "+01:00"}, "2026-01-01 10:00Z|2026-01-01 12:00",
			"2026-01-01 10:00:00|2026-01-01 11:00:00", "UTC",
		},
		"open ends": {Conventions{OpenEnds: true}, "|;?|?", "?|infinity;?|?", "still there"},
		"inclusive days": {
			Conventions{InclusiveEnds: true}, "2026-01-31|2026-01-31;?|9999-12-31;?|",
			"2026-01-31|2026-02-01;?|infinity;?|?", "last day",
		},
		"inclusive seconds": {
			Conventions{InclusiveEnds: true}, "?|2026-01-31;?|2026-01-31 23:59:59",
			"?|2026-02-01 00:00:00;?|2026-02-01 00:00:00", "",
		},
		"inclusive name": {
			Conventions{InclusiveEnds: true}, "?x|?y", "", `"?y" cannot be an inclusive end`,
		},
	} {
		got, err := readPeriods(t, c.Conventions, strings.Split(c.rows, ";")...)
		if c.want == "" {
			assert.ErrorContains(t, err, c.says, name)
		} else if assert.NoError(t, err, name) {
			assert.Equal(t, c.want, strings.Join(got.rows, ";"), name)
			assert.Contains(t, got.notes, c.says, name)
		}
	}
}

func TestWholeNumbersAsTimes(t *testing.T) {
	roles := stayRoles
	roles.Integer = true
	got, err := read(t, writeTempFile(t, "who,start_date,end\nx,-44,46053\n"), roles, Conventions{InclusiveEnds: true})
	require.NoError(t, err)
	require.Equal(t, []string{"x|-44|46054"}, got.rows)
	_, err = read(t, writeTempFile(t, "who,start_date,end\nx,1.5,\n"), roles, Conventions{})
	require.ErrorContains(t, err, `"1.5" is not a whole number`)
}

// FuzzParseTime checks that whatever parses is a real day and time, and parses the same once it is formatted.
func FuzzParseTime(f *testing.F) {
	for _, texts := range timeForms {
		for _, text := range texts {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parseTime(text, epoch1900)
		if err != nil {
			return
		}
		require.Contains(t, s.valid, true)
		require.True(t, 0 <= s.clock && s.clock <= day && s.offset.Abs() < 15*time.Hour)
		for order, midnight := range s.dates {
			if moment := midnight.Add(s.clock); s.valid[order] && moment.Year() <= 9999 {
				again, err := parseTime(moment.Format("2 Jan 2006 3:04:05.000000 PM"), epoch1900)
				require.NoError(t, err)
				require.Equal(t, moment, again.dates[order].Add(again.clock))
			}
		}
	})
}
