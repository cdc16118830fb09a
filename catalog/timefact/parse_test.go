package timefact

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/tcsp"
)

var canonicalForms = []struct {
	unit             timepoint.Unit
	written, printed string
}{
	{timepoint.Day, "?A<=?b+3", "?a <= ?b + INTERVAL 3 DAY"},
	{timepoint.Day, "'?a' != \"2026-1-3\"", "?a <> 2026-01-03"},
	{timepoint.Day, "not not (((?b - ?a)) between 1 and 2.50)", "?b - ?a BETWEEN 1 AND 2.5"},
	{timepoint.Day, "?b - ?a < interval 7 hour", "?b - ?a < INTERVAL 7 HOUR"},
	{timepoint.Day, "not ?b - ?a = 1", "NOT (?b - ?a = 1)"},
	{timepoint.Day, "?a < 2026-01-31 + interval 1 month", "?a < 2026-01-31 + INTERVAL 28 DAY"},
	{timepoint.Day, "?a < ?b and (?b < ?c or not true) xor ?c > -INFINITY",
		"?a < ?b AND (?b < ?c OR FALSE) XOR ?c > -infinity"},
	{timepoint.Hour, "?a not in (2026-01-03T10:30, ?b - interval 90 minute)",
		"?a NOT IN (2026-01-03 10:30:00, ?b - INTERVAL 90 MINUTE)"},
	{timepoint.Second, "interval 1500 microsecond + ?a > ?b", "?a + INTERVAL 0.0015 SECOND > ?b"},
	{timepoint.Day, "ticks('Month', ?a, ?b + 1) - 1 <> 2 or not in_tick('weekend', ?a)",
		"-1 + TICKS('month', ?a, ?b + INTERVAL 1 DAY) <> 2 OR NOT IN_TICK('weekend', ?a)"},
	{timepoint.Day, "5 - ticks('hour', ?a, 2026-01-01 10:00) in (1, 2)",
		"5 - TICKS('hour', ?a, 2026-01-01 10:00:00) IN (1, 2)"},
	{timepoint.Integer, "5 - ?a - -2 >= -3", "7 - ?a >= -3"},
	{timepoint.Integer, "relates(period(?a, 5), 'After, before', ?b + 1)",
		"RELATES(PERIOD(?a, 5), 'before,after', ?b + 1)"},
	{timepoint.Integer, "not overlap(?a, period(?b, infinity))", "NOT OVERLAP(?a, PERIOD(?b, infinity))"},
}

func parse(unit timepoint.Unit, text string) (Condition, error) {
	return Parse(unit, new(Calendar).In(unit), text)
}

func TestPrintsCanonically(t *testing.T) {
	for _, c := range canonicalForms {
		fact, err := parse(c.unit, c.written)
		require.NoError(t, err, c.written)
		require.Equal(t, c.printed, fact.String())
	}
}

func TestRefusesWhatIsTooLarge(t *testing.T) {
	for text, code := range map[string]sqlerr.Code{
		strings.Repeat("?a < ?b OR ", MaxLength/10) + "TRUE":           sqlerr.BadValue,
		strings.Repeat("(", 1000) + "TRUE" + strings.Repeat(")", 1000): sqlerr.TooDeep,
		strings.Repeat("?a < ?b XOR ", 30) + "TRUE":                    sqlerr.TooDeep,
	} {
		_, err := parse(timepoint.Day, text)
		require.True(t, code.Is(err), "%v", err)
		require.ErrorContains(t, err, "the limit is")
	}
}

func TestReplacesWholeNamesOnly(t *testing.T) {
	require.Equal(t, "5 IN (?ab, ?a.1, 5)", Replace("?a IN (?ab, ?a.1, ?a)", "?a", "5"))
}

// FuzzParse checks that a stored fact reads back with the same text and the same meaning.
func FuzzParse(f *testing.F) {
	for _, c := range canonicalForms {
		f.Add(uint8(c.unit-1), c.written)
	}
	f.Fuzz(func(t *testing.T, number uint8, text string) {
		unit := 1 + timepoint.Unit(number)%timepoint.Integer
		cell, err := NewType("", unit).Cell(t.Context(), text)
		if err != nil {
			return
		}
		written, _ := parse(unit, text)
		stored, err := parse(unit, cell)
		require.NoError(t, err)
		require.Equal(t, cell, stored.String())
		numbers := map[string]tcsp.Point{}
		for i, name := range Unknowns(cell) {
			numbers[name] = tcsp.Point(1 + i)
		}
		points := func(name string) tcsp.Point {
			require.Contains(t, numbers, name)
			return numbers[name]
		}
		first, second := written.Over(points), stored.Over(points)
		for scale := range int64(7) {
			world := func(p tcsp.Point) int64 { return int64(p) * (scale - 3) % 5 }
			require.Equal(t, first.Holds(world), second.Holds(world))
		}
	})
}
