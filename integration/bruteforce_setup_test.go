package integration

import (
	"flag"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/internal/threshold"
)

func TestAnswersAgreeWithBruteForce(t *testing.T) {
	t.Parallel()
	compareWithBruteForce(t)
}

// TestAnswersAgreeWithBruteForceAtLowThresholds takes the small model down the paths that are meant for large data.
// The thresholds and the number of cases belong to the process, so it does not run beside other tests.
func TestAnswersAgreeWithBruteForceAtLowThresholds(t *testing.T) {
	t.Cleanup(threshold.Lower())
	usual := casesPerProperty(t)
	t.Cleanup(func() { setCasesPerProperty(t, usual) })
	setCasesPerProperty(t, max(1, usual/5))
	compareWithBruteForce(t)
}

func compareWithBruteForce(t *testing.T) {
	t.Helper()
	for name, compare := range map[string]func(*testing.T){
		"keys": keysAgree, "foreign keys and rules": foreignKeysAndRulesAgree,
		"portions": portionsAgree, "audits": auditsAgree, "FUSE and PACK": fuseAndPackAgree,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			compare(t)
		})
	}
}

func casesPerProperty(t *testing.T) int {
	t.Helper()
	cases, err := strconv.Atoi(flag.Lookup("rapid.checks").Value.String())
	require.NoError(t, err)
	return cases
}

func setCasesPerProperty(t *testing.T, cases int) {
	t.Helper()
	require.NoError(t, flag.Set("rapid.checks", strconv.Itoa(cases)))
}

// requireCommon holds that the cases reached an outcome often. The least count is for the usual 100 cases of seed 1:
// another seed, or a shorter run, may miss a rare outcome by chance.
func requireCommon(t *testing.T, outcome string, count, least int) {
	t.Helper()
	if flag.Lookup("rapid.seed").Value.String() == "1" && casesPerProperty(t) >= 100 {
		require.Greater(t, count, least, "%s must be common", outcome)
	}
}

// origins are where the model's instant 0 may lie. The instants then straddle zero, the last code point of Unicode and
// the ends of 32 bits, or lie near the limits of the unit INTEGER.
var origins = []int{0, -3, -1000, 0x10FFFF - 2, 1_700_000_000, 1<<31 - 3, -1<<32 - 3, 1<<53 - 1000, -1<<53 + 1000}

// modelClient is a connection to a database that holds the model, shifted to an origin.
type modelClient struct {
	*client
	origin    int
	fastPaths bool
}

func drawClient(t *rapid.T, server *instance) *modelClient {
	c := &modelClient{
		origin:    rapid.SampledFrom(origins).Draw(t, "origin"),
		fastPaths: rapid.IntRange(0, 4).Draw(t, "fast paths") != 3,
	}
	c.connect(t, server)
	return c
}

func (c *modelClient) connect(t *rapid.T, server *instance) {
	c.client = server.connect(t)
	c.must("SET meanwhile_fast_paths = " + strconv.FormatBool(c.fastPaths))
}

var (
	anyInteger = regexp.MustCompile(`-?\d+`)
	anyQuoted  = regexp.MustCompile(`'[^']*'`)
)

// shifted adds an amount to each integer in a text.
func shifted(text string, amount int) string {
	return anyInteger.ReplaceAllStringFunc(text, func(digits string) string {
		instant, _ := strconv.Atoi(digits) // No instant is too large.
		return strconv.Itoa(instant + amount)
	})
}

// placed moves the instants of a statement to the origin. They are the integers within quotes.
func (c *modelClient) placed(statement string) string {
	return anyQuoted.ReplaceAllStringFunc(statement, func(quoted string) string { return shifted(quoted, c.origin) })
}

// The table probe has a row for each of these instants.
const firstProbe, lastProbe = -1, lastInstant + 1

func (c *modelClient) createProbes() {
	var rows []string
	for instant := firstProbe; instant <= lastProbe; instant++ {
		rows = append(rows, "("+strconv.Itoa(c.origin+instant)+")")
	}
	c.must("CREATE TABLE probe (t BIGINT PRIMARY KEY)")
	c.must("INSERT INTO probe VALUES " + strings.Join(rows, ", "))
}
