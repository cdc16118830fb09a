package timepoint

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// FuzzParse checks that a parsed value prints as text that parses to the same value, and is stored only in whole units.
func FuzzParse(f *testing.F) {
	seeds := []string{
		"2026-1-3 4:5:6.7", "20260103T040506", "26.01.03", "?Moved", "?", "-infinity", "-12.5", "9007199254740993",
		"9999-12-31 23:59:59.9999999",
	}

	for _, text := range seeds {
		for unit := Day; unit <= Integer; unit++ {
			f.Add(uint8(unit), text)
		}
	}

	f.Fuzz(func(t *testing.T, number uint8, text string) {
		unit := Day + Unit(number)%Integer
		value, err := unit.Parse(t.Context(), text)
		if err != nil {
			return
		}
		again, err := unit.Parse(t.Context(), unit.Format(value))
		require.NoError(t, err)
		if value.At > -MaxInteger-1 && value.At <= MaxInteger || unit != Integer {
			require.Equal(t, value, again)
		}
		if stored, err := unit.Storable(value); err == nil && stored.Kind == Known {
			instant, inRange := unit.Instant(unit.Count(stored))
			require.True(t, inRange)
			require.Equal(t, stored, instant)
		}
	})
}

func TestMonthStartAgreesWithPackageTime(t *testing.T) {
	for year := range 10_000 {
		for month := time.January; month <= time.December+1; month++ {
			firstDay := time.Date(year, month, 1, 0, 0, 0, 0, time.UTC)
			require.Equal(t, firstDay.Unix(), int64(monthStart(year, month))*24*60*60)
		}
	}
}

func TestFastParserAgreesWithGeneralParser(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	read := 0
	for range 20_000 {
		unit := Day + Unit(random.IntN(int(Microsecond)))
		first, last := unit.Limits()
		instant, _ := unit.Instant(first + random.Int64N(last-first+1))
		text := []byte(unit.Format(instant))
		text[random.IntN(len(text))] = "0123456789-: ./"[random.IntN(15)]
		if fast, is := unit.parseCanonical(string(text)); is {
			general, valid := parseDatetime(t.Context(), string(text))
			require.True(t, valid, "%s", text)
			require.Equal(t, general, fast, "%s", text)
			require.Equal(t, string(text), unit.Format(fast))
			read++
		}
	}
	require.Greater(t, read, 5_000)
}
