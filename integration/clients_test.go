package integration

import (
	"bytes"
	"cmp"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// skipUnlessInstalled skips a test unless the probe command succeeds. With MEANWHILE_ALL_CLIENTS set, it fails instead.
func skipUnlessInstalled(t *testing.T, what string, probe ...string) {
	t.Helper()
	if err := exec.CommandContext(t.Context(), probe[0], probe[1:]...).Run(); err != nil {
		require.Empty(t, os.Getenv("MEANWHILE_ALL_CLIENTS"), "%s is absent: %v", what, err)
		t.Skipf("%s is absent", what)
	}
}

// runProgram runs a command line that must succeed, and returns its standard output followed by its standard error.
func runProgram(t *testing.T, input []byte, line ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), line[0], line[1:]...)
	var stderr bytes.Buffer
	cmd.Stdin = bytes.NewReader(input)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	require.NoError(t, err, "%s%s", output, &stderr)
	return string(output) + stderr.String()
}

func (i *instance) port() string {
	_, port, _ := net.SplitHostPort(i.address()) // A listener's address has one.
	return port
}

// mariadbCommand returns the command line with which one of MariaDB's client programs connects to the instance.
func (i *instance) mariadbCommand(program string, args ...string) []string {
	connection := []string{program, "--no-defaults", "--protocol=tcp", "-h127.0.0.1", "-P" + i.port(), "-uroot"}
	return slices.Concat(connection, args)
}

// clientTranscript is what each client prints: the rows, an answer, and the number and state of a refused commit.
const clientTranscript = "3A 2026-01-03 ?x\n4A ?y 2026-02-15\n2026-02-14\n1062 23000\n"

// The drivers and programs that people use work unchanged. Each runs a small program from testdata/clients.
func TestRealClients(t *testing.T) {
	t.Parallel()
	python := cmp.Or(os.Getenv("MEANWHILE_PYTHON"), "/usr/bin/python3")
	jar := cmp.Or(os.Getenv("MEANWHILE_CONNECTOR_J"), "/usr/share/java/mariadb-java-client.jar")
	hasMySQL2 := []string{"node", "-e", "require('mysql2')"}
	hasConnectorJ := []string{"javap", "-cp", jar, "org.mariadb.jdbc.Driver"}

	for name, c := range map[string]struct{ probe, program []string }{
		"PyMySQL": {[]string{python, "-c", "import pymysql"}, []string{python, "testdata/clients/with_pymysql.py"}},
		"SQLAlchemy": {
			[]string{python, "-c", "import pymysql, sqlalchemy"},
			[]string{python, "testdata/clients/with_sqlalchemy.py"},
		},
		"mysql2":      {hasMySQL2, []string{"node", "testdata/clients/with_mysql2.js"}},
		"Connector/J": {hasConnectorJ, []string{"java", "-cp", jar, "testdata/clients/WithConnectorJ.java"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			skipUnlessInstalled(t, name, c.probe...)
			require.Equal(t, clientTranscript, runProgram(t, nil, append(c.program, newInstance(t).port())...))
		})
	}

	// These programs check their own answers.
	for name, c := range map[string]struct{ probe, program []string }{
		"mysql2's parameters": {hasMySQL2, []string{"node", "testdata/clients/parameters_with_mysql2.js"}},
		"Connector/J's parameters": {
			hasConnectorJ, []string{"java", "-cp", jar, "testdata/clients/ParametersWithConnectorJ.java"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			skipUnlessInstalled(t, name, c.probe...)
			require.Equal(t, "all agree\n", runProgram(t, nil, append(c.program, newInstance(t).port())...))
		})
	}

	t.Run("mariadb", func(t *testing.T) {
		t.Parallel()
		skipUnlessInstalled(t, "mariadb", "mariadb", "--version")
		script, err := os.ReadFile("testdata/clients/with_mariadb.sql")
		require.NoError(t, err)
		tolerant := newInstance(t).mariadbCommand("mariadb", "--skip-column-names", "--force", "test")
		output := runProgram(t, script, tolerant...)
		require.Regexp(t, `(?s)^3A\t2026-01-03\t\?x\n4A\t\?y\t2026-02-15\n2026-02-14\n.*ERROR 1062 \(23000\)`, output)

		prepareAndExecute := []byte("PREPARE s FROM 'SELECT 1'; EXECUTE s;")
		strict := newInstance(t).mariadbCommand("mariadb", "--skip-column-names")
		require.Equal(t, "1\n", runProgram(t, prepareAndExecute, strict...))
	})
}

// mariadb-dump carries a whole database, temporal constraints included: the restored copy dumps to the same text.
func TestADumpRestoresIntoAnEmptyDatabaseAndOverItself(t *testing.T) {
	t.Parallel()
	skipUnlessInstalled(t, "mariadb-dump", "mariadb-dump", "--version")
	source, target := newInstance(t), newInstance(t)
	runScript(t, source, "testdata/stores/write.slt", false)
	for _, statement := range []string{
		"CREATE TABLE labels (n INT, e ENUM('3', '2', 'it''s') DEFAULT '3', " +
			"f ENUM('a', 'it''s') DEFAULT 'it''s', s SET('a', 'b', 'c\\\\d') DEFAULT 'a,b')",
		"CREATE VIEW renamed (x) AS SELECT n FROM labels",
	} {
		source.connect(t).must(statement)
	}

	dump := func(from *instance, options ...string) string {
		options = append(options, "--routines", "--hex-blob", "--skip-dump-date", "test")
		return runProgram(t, nil, from.mariadbCommand("mariadb-dump", options...)...)
	}
	first := dump(source, "--single-transaction")
	require.Contains(t, first, "WITHOUT OVERLAPS")
	for _, script := range []string{first, dump(source)} {
		require.Empty(t, runProgram(t, []byte(script), target.mariadbCommand("mariadb", "test")...))
		require.Equal(t, strings.Split(first, "\n"), strings.Split(dump(target, "--single-transaction"), "\n"))
	}

	c := target.connect(t)
	c.must("INSERT INTO labels (n) VALUES (1)")
	require.Contains(t, c.mustRow("SHOW CREATE TABLE labels"), `'c\\d'`)
	withoutDatabase := dial(t, "root", target.address(), "")
	require.Equal(t, "1|3|it's|a,b", withoutDatabase.mustRow("SELECT x, e, f, s FROM test.renamed, test.labels"))
	c.must("CREATE USER clerk IDENTIFIED BY 'pencil'")
	c.must("GRANT SELECT ON test.stay TO clerk")
	runScript(t, target, "testdata/stores/check.slt", false)
}

// A dump in utf8mb4 or latin1 restores names, text and binary values exactly.
func TestADumpKeepsTextAndBytesInAnyCharacterSet(t *testing.T) {
	t.Parallel()
	skipUnlessInstalled(t, "mariadb-dump", "mariadb-dump", "--version")
	source := newInstance(t)
	c := source.connect(t)
	c.must("CREATE TABLE t (`clé` CHAR(3) DEFAULT 'é', narrow TEXT CHARACTER SET latin1, b BLOB, bits BIT(16))")
	everyByte := make([]byte, 256)
	for i := range everyByte {
		everyByte[i] = byte(i)
	}
	c.must("INSERT INTO t VALUES ('é€', 'ñ', ?, 0xE980), ('Ã©', 'ü', 0xC3A9, 0xC3A9)", everyByte)
	c.must("CREATE VIEW v AS SELECT 'é' AS e")

	const contents = "SELECT `clé`, narrow, HEX(b), HEX(bits), e FROM t, v"
	for _, set := range []string{"utf8mb4", "latin1"} {
		target := newInstance(t)
		dump := runProgram(t, nil, source.mariadbCommand("mariadb-dump", "--default-character-set="+set, "test")...)
		require.Empty(t, runProgram(t, []byte(dump), target.mariadbCommand("mariadb", "test")...))
		require.Equal(t, c.must(contents), target.connect(t).must(contents), set)
		require.Equal(t, c.must("SHOW CREATE TABLE t"), target.connect(t).must("SHOW CREATE TABLE t"), set)
	}
}
