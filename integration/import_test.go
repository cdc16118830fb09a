package integration

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const createStays = "--create --key part --from arrived --to left"

func importCommand(t *testing.T, i *instance, file, flags string) *exec.Cmd {
	t.Helper()
	return fileCommand(t, file, slices.Concat([]string{"import", "-", "--server", i.address(), "--database", "test", "--table", "stay"}, strings.Fields(flags))...)
}

func mustImport(t *testing.T, i *instance, file, flags string) string {
	t.Helper()
	end := finish(t, importCommand(t, i, file, flags))
	require.Equal(t, ending{out: end.out}, end)
	return end.out
}

func TestImportCreatesATableThatChangesNoValue(t *testing.T) {
	t.Parallel()
	i := newInstance(t)
	const odd = `'); DROP TABLE stay; -- \' ? ` + "\x00\\"
	said := mustImport(t, i, "Stays\nPart;Shelf;Arrived;Left;code;price;a`b?;valid;spare\n"+
		"1;3A;31.01.2026;;007;1.50;\""+odd+"\";NULL;x\n1;3A;01.02.2026;?gone;8;-0.25;;;x\n",
		createStays+" --database shop --differs shelf --blank-end open --skip-columns spare")
	assert.Contains(t, said, "Dates are day first")
	assert.Contains(t, said, "Imported 2 rows into shop.stay.")
	c := dial(t, "root", i.address(), "shop")
	assert.Equal(t, []string{"stay"}, c.must("SHOW TABLES"))
	assert.Equal(t, []string{"1|3A|2026-01-31|infinity|007|1.50|" + odd + "|NULL|0", "1|3A|2026-02-01|?gone|8|-0.25|NULL|NULL|1"},
		c.must("SELECT *, valid IS NULL FROM stay ORDER BY arrived"))
	assert.Equal(t, "bigint varchar(255) timepoint(day) timepoint(day) varchar(255) decimal(20,2) varchar(255) varchar(255)",
		strings.Join(c.must("SELECT column_type FROM information_schema.columns WHERE table_name = 'stay' ORDER BY ordinal_position"), " "))
	c.mustFail(1062, "INSERT INTO stay (part, shelf, arrived, `left`) VALUES (1, '4A', '2026-03-01', '?')")
}

func TestAnImportedHistoryCanBeRepairedAndEnforced(t *testing.T) {
	t.Parallel()
	i := newInstance(t)
	c := i.connect(t)
	c.must("CREATE TABLE other (t TIMEPOINT(HOUR))")
	assert.Contains(t, mustImport(t, i, troubledStays, createStays+" --not-enforced --loosen-inverted"), "loosened: 2 rows, from line 4")
	assert.Equal(t, "11|2026-01-01 00:00:00", c.mustRow("SELECT COUNT(*), MIN(arrived) FROM stay"))
	c.mustFail(1062, "ALTER TABLE stay ALTER CONSTRAINT no_overlap ENFORCED")
	for _, statement := range c.must("SELECT statement FROM REPAIRS()") {
		c.must(statement)
	}
	c.must("ALTER TABLE stay ALTER CONSTRAINT no_overlap ENFORCED")
}

func TestAnInclusiveEndIsTheLastUnitOfTheDatabase(t *testing.T) {
	t.Parallel()
	i := newInstance(t)
	c := i.connect(t)
	c.must("CREATE TABLE other (t TIMEPOINT(HOUR))")
	mustImport(t, i, "part,arrived,left\n1,2026-01-01 08:00,2026-01-01 11:00\n", createStays+" --inclusive-end")
	assert.Equal(t, "2026-01-01 12:00:00", c.mustRow("SELECT `left` FROM stay"))
}

func TestImportIntoATableIsAllOrNothing(t *testing.T) {
	t.Parallel()
	i := newInstance(t)
	c := i.connect(t)
	c.must(`CREATE TABLE stay (id INT AUTO_INCREMENT PRIMARY KEY, part SMALLINT UNSIGNED NOT NULL, s TIMEPOINT(DAY), e TIMEPOINT(DAY),
		shelf CHAR(2) NOT NULL DEFAULT '1A', made DATE, price DECIMAL(4,2), state ENUM('new', 'used'), more JSON,
		PERIOD FOR valid (s, e), UNIQUE (part, valid WITHOUT OVERLAPS))`)
	const header = "part,arrived,left,shelf,made,price,state,more\n"
	mustImport(t, i, header+"65535,3 Jan 2026,9 Jan 2026,,46053,-99.990,new,[1]\n", "--from arrived --to left --inclusive-end")
	mustImport(t, i, "Title\nE,S,PART,made\n,2026-02-01,65535,\n", "--blank-end open")
	want := []string{"1|65535|2026-01-03|2026-01-10|1A|2026-01-31|-99.99|new|[1]", "2|65535|2026-02-01|infinity|1A|NULL|NULL|NULL|NULL"}
	require.Equal(t, want, c.must("SELECT * FROM stay"))

	const good = header + "1,?,?,,,,,\n2,?,?,,,,,\n"
	for last, cause := range map[string]string{
		"65535,2026-01-09,,,,,,":       "No timeline fits",
		"65536,?,?,,,,,":               `line 4, column "part": "65536" is out of range`,
		"1.5,?,?,,,,,":                 `"1.5" would be rounded`,
		",?,?,,,,,":                    `"part": "" is blank`,
		"1,2026-01-02,2026-01-01,,,,,": "--loosen-inverted",
		"1,2026-01-02 10:00,?,,,,,":    "is finer than timepoint(day)",
		"1,?,?,10A,,,,":                "too long for char(2)",
		"1,?,?,,?,,,":                  "needs a TIMEPOINT column",
		"1,?,?,,,100,,":                "out of range for decimal(4,2)",
		`1,?,?,,,"1,5",,`:              "is not a number",
		"1,?,?,,,,old,":                `line 4, column "state": "old"`,
		"1,?,?,,,,,{":                  "is not JSON",
	} {
		end := finish(t, importCommand(t, i, good+last, "--from arrived --to left"))
		assert.Equal(t, 1, end.status, last)
		assert.Contains(t, end.errors, cause)
	}
	for file, cause := range map[string]string{
		"part,s,e,colour\n":      `no column "colour", only "id", "part"`,
		"s,e\n":                  `needs the column "part"`,
		"part,s,e,S\n":           `would both fill "s"`,
		"part,s,e,\n1,?,?,stray": `"stray" is in a column that has no name`,
	} {
		assert.Contains(t, finish(t, importCommand(t, i, file, "")).errors, cause)
	}
	assert.Contains(t, finish(t, importCommand(t, i, good, createStays)).errors, "exists already")
	assert.Contains(t, finish(t, importCommand(t, i, good, "--table absent")).errors, "--create makes it")
	require.Equal(t, want, c.must("SELECT * FROM stay"))
}

func TestAFailedCreateLeavesNothing(t *testing.T) {
	t.Parallel()
	i := newInstance(t)
	c := i.connect(t)
	databases := c.must("SHOW DATABASES")
	// The first statement has been committed when the last row is refused.
	file := "part,arrived,left\n" + strings.Repeat(",?,?\n", 2500) + "1,2026-01-01,\n1,2026-01-01,\n"
	for _, database := range []string{"test", "shop"} {
		end := finish(t, importCommand(t, i, file, createStays+" --database "+database))
		assert.Equal(t, 1, end.status)
		assert.Regexp(t, `nothing was imported: the server refused line 2503 .* stay\(part=1\)`, end.errors)
	}
	c.must("CREATE USER clerk")
	c.must("GRANT CREATE, INSERT ON test.* TO clerk")
	assert.Contains(t, finish(t, importCommand(t, i, file, createStays+" --user clerk")).errors, "needs CREATE, INSERT, ALTER and DROP")
	require.Equal(t, databases, c.must("SHOW DATABASES"))
	require.Empty(t, c.must("SHOW TABLES"))

	long, _ := randomStays(200_000)
	end := signalWhen(t, importCommand(t, i, long, createStays+" --not-enforced"), os.Interrupt, func() bool {
		tables, _ := c.query("SHOW TABLES")
		return tables != nil
	})
	assert.Contains(t, end.errors, "nothing was imported")
	require.Empty(t, c.must("SHOW TABLES"))
}

func TestImportRefusesMoreThanATransactionBeforeItSends(t *testing.T) {
	t.Parallel()
	i := newInstance(t)
	c := i.connect(t)
	c.must("CREATE TABLE stay (id INT AUTO_INCREMENT PRIMARY KEY, part INT" + strings.Repeat(", KEY (part)", 40) + ")")
	end := finish(t, importCommand(t, i, "part\n"+strings.Repeat("1\n", 100_000), ""))
	assert.Contains(t, end.errors, "the rows are too many for one transaction")
	c.must("INSERT INTO stay (part) VALUES (1)")
	require.Equal(t, "1", c.mustRow("SELECT id FROM stay"))
}
