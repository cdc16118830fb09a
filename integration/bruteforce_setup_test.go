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

// Every commit, question and audit gives the answer that listing all worlds of a small model gives.
func TestAnswersAgreeWithBruteForce(t *testing.T) {
	t.Parallel()
	compareWithBruteForce(t)
}

// The same holds with the thresholds lowered, so that the small model takes the paths that are meant for large data.
// The thresholds and the number of cases are global to the process, so this test does not run in parallel.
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
		"keys":                   keysAgree,
		"foreign keys and rules": foreignKeysAndRulesAgree,
		"portions":               portionsAgree,
		"audits":                 auditsAgree,
		"FUSE and PACK":          fuseAndPackAgree,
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

// requireCommon requires that the random cases reached an outcome more than least times, so that the test is not
// vacuous. It applies only to seed 1 with at least 100 cases: other runs may miss a rare outcome by chance.
func requireCommon(t *testing.T, outcome string, count, least int) {
	t.Helper()
	if flag.Lookup("rapid.seed").Value.String() == "1" && casesPerProperty(t) >= 100 {
		require.Greater(t, count, least, "%s must be common", outcome)
	}
}

// origins lists where the model's instant 0 may lie on the server. The instants then straddle zero, the last code
// point of Unicode or the limits of 32 bits, or lie near the limits of the unit INTEGER.
var origins = []int{0, -3, -1000, 0x10FFFF - 2, 1_700_000_000, 1<<31 - 3, -1<<32 - 3, 1<<53 - 1000, -1<<53 + 1000}

// modelClient is a connection to a database that holds the model, shifted to an origin.
type modelClient struct {
	*client
	origin    int
	fastPaths bool
}

// drawClient connects with a random origin, and now and then with the fast paths turned off.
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

// shiftToOrigin adds the origin to the instants in a statement, which are the integers within quotes.
func (c *modelClient) shiftToOrigin(statement string) string {
	return anyQuoted.ReplaceAllStringFunc(statement, func(quoted string) string { return shifted(quoted, c.origin) })
}

// The table probe has a row for each instant from firstProbe to lastProbe. Questions are joined with it.
const firstProbe, lastProbe = -1, lastInstant + 1

func (c *modelClient) createProbes() {
	var rows []string
	for instant := firstProbe; instant <= lastProbe; instant++ {
		rows = append(rows, "("+strconv.Itoa(c.origin+instant)+")")
	}
	c.must("CREATE TABLE probe (t BIGINT PRIMARY KEY)")
	c.must("INSERT INTO probe VALUES " + strings.Join(rows, ", "))
}
