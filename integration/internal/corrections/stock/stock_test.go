// Package stock tests that the unchanged SQL engine still has each fault in the list of corrections.
//
// It is a package of its own so that its test binary holds none of our corrections, which change the SQL engine's
// global tables. The SQL engine runs in a child process, on its own tables in memory, because some entries make it
// crash or compute for hours. Each entry gets a new child, which is killed afterwards.
package stock

import (
	"bufio"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/memory"
	"github.com/dolthub/go-mysql-server/server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/integration/internal/corrections"
)

// hangLimit is how long we wait for a statement that is listed as giving no answer. It also bounds the memory that such
// a statement takes.
const hangLimit = 2 * time.Second

// childVariable is set in the environment of the child process.
const childVariable = "MEANWHILE_SERVE_STOCK"

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) == "" {
		os.Exit(m.Run())
	}
	if err := serve(); err != nil {
		log.Fatal(err)
	}
}

func TestEachCorrectionIsStillNeeded(t *testing.T) {
	entries, err := corrections.List()
	require.NoError(t, err)

	for _, entry := range entries {
		t.Run(entry.Name, func(t *testing.T) {
			limit := corrections.Patience
			if entry.Stock == corrections.NoAnswer {
				limit = hangLimit
			}
			entry.Steps = slices.DeleteFunc(entry.Steps, setsOurVariable)
			result, err := entry.Run(t.Context(), startChild(t), limit)
			require.NoError(t, err)

			switch {
			case result.Matches(entry.Right):
				t.Errorf("The stock SQL engine gives the right result, so this correction is no longer needed: see %s.",
					strings.Join(entry.Files, " and "))
			case !result.Matches(entry.Stock):
				t.Errorf("The stock SQL engine is wrong in another way than listed.\nlisted: %s\ngot: %s",
					entry.Stock, result)
			}
		})
	}
}

// setsOurVariable matches a step that sets one of Meanwhile's own system variables, which the stock SQL engine lacks.
func setsOurVariable(step corrections.Step) bool {
	return strings.HasPrefix(step.Text, "SET meanwhile_")
}

func TestNoCorrectionIsLinkedIn(t *testing.T) {
	const module = "github.com/meanwhiledb/meanwhile/"
	packages, err := exec.CommandContext(t.Context(), "go", "list", "-tags", "gms_pure_go", "-deps", "-test").Output()
	require.NoError(t, err)
	for path := range strings.Lines(string(packages)) {
		if ours, isOurs := strings.CutPrefix(path, module); isOurs {
			assert.True(t, strings.HasPrefix(ours, "integration/internal/corrections"), "This test imports %s", path)
		}
	}
}

// startChild starts a stock server that is killed when the test ends, and returns its address.
func startChild(t *testing.T) string {
	t.Helper()
	program, err := os.Executable()
	require.NoError(t, err)
	child := exec.CommandContext(t.Context(), program)
	child.Env = append(os.Environ(), childVariable+"=1", "TZ=UTC")

	_, err = child.StdinPipe()
	require.NoError(t, err)
	output, err := child.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, child.Start())
	t.Cleanup(func() { _ = child.Wait() }) // The error says that it was killed.

	address, err := bufio.NewReader(output).ReadString('\n')
	require.NoError(t, err)
	return strings.TrimSpace(address)
}

// serve is the child process. It prints its address, and serves until its input closes, so it never outlives the test.
func serve() error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}

	databases := memory.NewDBProvider()
	engine := sqle.NewDefault(databases)
	accounts := engine.Analyzer.Catalog.MySQLDb
	accounts.SetPersister(&mysql_db.NoopPersister{})
	accounts.AddRootAccount()

	config := server.Config{Protocol: "tcp", Listener: listener}
	stock, err := server.NewServer(config, engine, sql.NewContext, memory.NewSessionBuilder(databases), nil)
	if err != nil {
		return err
	}
	go stock.Listener.Accept()

	fmt.Println(listener.Addr())
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}
