package integration

import (
	"net"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server"
)

// Format 1 stored a TIMESTAMP without regard to time zones. Such a column reads as it was written, and verify lists it
// until it has been converted.
func TestTimestampsOfFormat1ReadAsWrittenUntilConverted(t *testing.T) {
	t.Parallel()
	old := &instance{config: server.Config{DataDir: t.TempDir(), Address: "127.0.0.1:0"}}
	require.NoError(t, os.CopyFS(old.config.DataDir, os.DirFS("testdata/stores/format1-timestamps")))
	verify := func() string {
		output, err := command(t, "verify", "--data", old.config.DataDir).CombinedOutput()
		require.NoError(t, err, string(output))
		require.Contains(t, string(output), "is sound")
		return string(output)
	}
	require.Empty(t, problemsIn(t, old.config.DataDir))
	require.Regexp(t, `(?s)Notice: test.booking: TIMESTAMP column e .*test.event: TIMESTAMP column at `, verify())

	old.start(t)
	runScript(t, old, "testdata/stores/timestamps-check.slt", false)
	old.stop(t)
	require.NotContains(t, verify(), "Notice")
}

// LOAD DATA converts a TIMESTAMP from the connection's zone. A time that daylight saving skips moves to the gap's end.
func TestLoadDataReadsTimestampsInTheConnectionsZone(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	c.must("SET time_zone = '+00:00'")
	c.must("CREATE TABLE t (id INT PRIMARY KEY, at TIMESTAMP NULL, since TIMESTAMP NULL DEFAULT '1970-01-01 00:00:01')")
	c.must("SET time_zone = 'America/New_York'")
	c.must(loadDataOf(t, "1\t2026-07-01 08:00:00\n2\t2026-03-08 02:30:00\n3\t1969-12-31 19:00:02\n",
		"INTO TABLE t (id, at)"))
	c.must("SET time_zone = '+00:00'")
	require.Equal(t, []string{
		"2026-07-01 12:00:00|1970-01-01 00:00:01",
		"2026-03-08 07:00:00|1970-01-01 00:00:01",
		"1970-01-01 00:00:02|1970-01-01 00:00:01",
	}, c.must("SELECT at, since FROM t ORDER BY id"))
}

// The zone SYSTEM follows TZ, SET GLOBAL time_zone affects only new connections, and a dump keeps the instants.
// The global zone belongs to a process, so this test starts one of its own.
func TestSystemAndGlobalZonesAndDumps(t *testing.T) {
	t.Parallel()
	cmd := command(t, "serve", "--data", t.TempDir(), "--listen", "127.0.0.1:0")
	cmd.Env = append(os.Environ(), "TZ=America/New_York")
	address := launch(t, cmd).address
	c := dial(t, "root", address, "")
	c.must("CREATE DATABASE test")
	c.must("USE test")

	c.must("CREATE TABLE t (id INT PRIMARY KEY, at TIMESTAMP NULL DEFAULT '2026-01-01 00:00:00')")
	c.must("INSERT INTO t VALUES (1, DEFAULT), (2, '2026-07-01 00:00:00'), (3, FROM_UNIXTIME(1793514600))")
	const instants = "SELECT GROUP_CONCAT(UNIX_TIMESTAMP(at) ORDER BY id) FROM t"
	require.Equal(t, "1767243600,1782878400,1793514600", c.mustRow(instants), "SYSTEM has the offset of each date")

	c.must("SET GLOBAL time_zone = 'Asia/Tokyo'")
	const summer = "SELECT at FROM t WHERE id = 2"
	require.Equal(t, "2026-07-01 00:00:00", c.mustRow(summer))
	require.Equal(t, "2026-07-01 13:00:00", dial(t, "root", address, "test").mustRow(summer))

	skipUnlessInstalled(t, "mariadb-dump", "mariadb-dump", "--version")
	host, port, err := net.SplitHostPort(address)
	require.NoError(t, err)
	options := []string{"--no-defaults", "--protocol=tcp", "-h" + host, "-P" + port, "-uroot", "test"}
	dump := runProgram(t, nil, append([]string{"mariadb-dump"}, options...)...)
	require.Contains(t, dump, "DEFAULT '2026-01-01 05:00:00'")
	c.must("DROP TABLE t")
	require.Empty(t, runProgram(t, []byte(dump), append([]string{"mariadb"}, options...)...))
	c.must("INSERT INTO t (id) VALUES (4)")
	require.Equal(t, "1767243600,1782878400,1793514600,1767243600", c.mustRow(instants))
}
