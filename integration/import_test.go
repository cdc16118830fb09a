package integration

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// createStays holds the flags with which an import creates its table.
const createStays = "--create --key part --from arrived --to left"

// importCommand prepares an import of the file's text into test.stay. The flags may override that.
func importCommand(t *testing.T, server *instance, file, flags string) *exec.Cmd {
	t.Helper()
	args := []string{"import", "-", "--server", server.address(), "--database", "test", "--table", "stay"}
	return fileCommand(t, file, append(args, strings.Fields(flags)...)...)
}

// mustImport runs an import that must succeed with nothing on standard error, and returns its output.
func mustImport(t *testing.T, server *instance, file, flags string) string {
	t.Helper()
	result := runToEnd(t, importCommand(t, server, file, flags))
	require.Equal(t, commandResult{out: result.out}, result)
	return result.out
}

// With --create, each column gets a type that keeps its values exactly, such as text for 007. The key is enforced.
func TestImportCreatesATableThatChangesNoValue(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	const odd = `'); DROP TABLE stay; -- \' ? ` + "\x00\\"
	output := mustImport(t, server, "Stays\nPart;Shelf;Arrived;Left;code;price;a`b?;valid;spare\n"+
		"1;3A;31.01.2026;;007;1.50;\""+odd+"\";NULL;x\n1;3A;01.02.2026;?gone;8;-0.25;;;x\n",
		createStays+" --database shop --differs shelf --blank-end open --skip-columns spare")
	assert.Contains(t, output, "Dates are day first")
	assert.Contains(t, output, "Imported 2 rows into shop.stay.")

	c := dial(t, "root", server.address(), "shop")
	assert.Equal(t, []string{"stay"}, c.must("SHOW TABLES"))
	wantRows := []string{
		"1|3A|2026-01-31|infinity|007|1.50|" + odd + "|NULL|0",
		"1|3A|2026-02-01|?gone|8|-0.25|NULL|NULL|1",
	}
	assert.Equal(t, wantRows, c.must("SELECT *, valid IS NULL FROM stay ORDER BY arrived"))

	const wantTypes = "bigint varchar(255) timepoint(day) timepoint(day) " +
		"varchar(255) decimal(20,2) varchar(255) varchar(255)"
	types := c.must("SELECT column_type FROM information_schema.columns " +
		"WHERE table_name = 'stay' ORDER BY ordinal_position")
	assert.Equal(t, wantTypes, strings.Join(types, " "))
	c.mustFail(1062, "INSERT INTO stay (part, shelf, arrived, `left`) VALUES (1, '4A', '2026-03-01', '?')")
}

// A file with conflicts can be imported under a key that is not enforced. After REPAIRS() the key can be enforced.
func TestAnImportedHistoryCanBeRepairedAndEnforced(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	c := server.connect(t)
	c.must("CREATE TABLE other (t TIMEPOINT(HOUR))")
	output := mustImport(t, server, troubledStays, createStays+" --not-enforced --loosen-inverted")
	assert.Contains(t, output, "loosened: 2 rows, from line 4")
	assert.Equal(t, "11|2026-01-01 00:00:00", c.mustRow("SELECT COUNT(*), MIN(arrived) FROM stay"))

	c.mustFail(1062, "ALTER TABLE stay ALTER CONSTRAINT no_overlap ENFORCED")
	c.mustAll(c.must("SELECT statement FROM REPAIRS()")...)
	c.must("ALTER TABLE stay ALTER CONSTRAINT no_overlap ENFORCED")
}

// --inclusive-end adds one unit of the target database to each end: here an hour, though the file has minutes.
func TestAnInclusiveEndIsTheLastUnitOfTheDatabase(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	c := server.connect(t)
	c.must("CREATE TABLE other (t TIMEPOINT(HOUR))")
	mustImport(t, server, "part,arrived,left\n1,2026-01-01 08:00,2026-01-01 11:00\n", createStays+" --inclusive-end")
	assert.Equal(t, "2026-01-01 12:00:00", c.mustRow("SELECT `left` FROM stay"))
}

// An import into an existing table stores every row or none. A value that its column would change is refused, and the
// error names its place.
func TestImportIntoATableIsAllOrNothing(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	c := server.connect(t)
	c.must(`CREATE TABLE stay (
		id INT AUTO_INCREMENT PRIMARY KEY, part SMALLINT UNSIGNED NOT NULL, s TIMEPOINT(DAY), e TIMEPOINT(DAY),
		shelf CHAR(2) NOT NULL DEFAULT '1A', made DATE, price DECIMAL(4,2), state ENUM('new', 'used'), more JSON,
		PERIOD FOR valid (s, e), UNIQUE (part, valid WITHOUT OVERLAPS))`)

	const header = "part,arrived,left,shelf,made,price,state,more\n"
	mustImport(t, server, header+"65535,3 Jan 2026,9 Jan 2026,,46053,-99.990,new,[1]\n",
		"--from arrived --to left --inclusive-end")
	mustImport(t, server, "Title\nE,S,PART,made\n,2026-02-01,65535,\n", "--blank-end open")
	want := []string{
		"1|65535|2026-01-03|2026-01-10|1A|2026-01-31|-99.99|new|[1]",
		"2|65535|2026-02-01|infinity|1A|NULL|NULL|NULL|NULL",
	}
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
		result := runToEnd(t, importCommand(t, server, good+last, "--from arrived --to left"))
		assert.Equal(t, 1, result.status, last)
		assert.Contains(t, result.errors, cause)
	}

	for file, cause := range map[string]string{
		"part,s,e,colour\n":      `no column "colour", only "id", "part"`,
		"s,e\n":                  `needs the column "part"`,
		"part,s,e,S\n":           `would both fill "s"`,
		"part,s,e,\n1,?,?,stray": `"stray" is in a column that has no name`,
	} {
		assert.Contains(t, runToEnd(t, importCommand(t, server, file, "")).errors, cause)
	}

	assert.Contains(t, runToEnd(t, importCommand(t, server, good, createStays)).errors, "exists already")
	assert.Contains(t, runToEnd(t, importCommand(t, server, good, "--table absent")).errors, "--create makes it")
	require.Equal(t, want, c.must("SELECT * FROM stay"))
}

// An import with --create that is refused or interrupted removes the table and the database that it created.
func TestAFailedCreateLeavesNothing(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	c := server.connect(t)
	databases := c.must("SHOW DATABASES")

	// The first batch of rows has been committed by the time that the last row is refused.
	file := "part,arrived,left\n" + strings.Repeat(",?,?\n", 2500) + "1,2026-01-01,\n1,2026-01-01,\n"
	for _, database := range []string{"test", "shop"} {
		result := runToEnd(t, importCommand(t, server, file, createStays+" --database "+database))
		assert.Equal(t, 1, result.status)
		assert.Regexp(t, `nothing was imported: the server refused line 2503 .* stay\(part=1\)`, result.errors)
	}

	c.must("CREATE USER clerk")
	c.must("GRANT CREATE, INSERT ON test.* TO clerk")
	denied := runToEnd(t, importCommand(t, server, file, createStays+" --user clerk"))
	assert.Contains(t, denied.errors, "needs CREATE, INSERT, ALTER and DROP")
	require.Equal(t, databases, c.must("SHOW DATABASES"))
	require.Empty(t, c.must("SHOW TABLES"))

	long, _ := randomStays(200_000)
	result := signalWhen(t, importCommand(t, server, long, createStays+" --not-enforced"), os.Interrupt, func() bool {
		tables, _ := c.query("SHOW TABLES")
		return tables != nil
	})
	assert.Contains(t, result.errors, "nothing was imported")
	require.Empty(t, c.must("SHOW TABLES"))
}

// A file too large for one transaction is refused before any row is sent, so no AUTO_INCREMENT number is used up.
func TestImportRefusesMoreThanATransactionBeforeItSends(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	c := server.connect(t)
	c.must("CREATE TABLE stay (id INT AUTO_INCREMENT PRIMARY KEY, part INT" + strings.Repeat(", KEY (part)", 40) + ")")
	result := runToEnd(t, importCommand(t, server, "part\n"+strings.Repeat("1\n", 100_000), ""))
	assert.Contains(t, result.errors, "the rows are too many for one transaction")
	c.must("INSERT INTO stay (part) VALUES (1)")
	require.Equal(t, "1", c.mustRow("SELECT id FROM stay"))
}
