package integration

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// buildCommand builds the meanwhile command on its first call, and returns the path of the executable.
var buildCommand func() (string, error)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "meanwhile-test-")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	buildCommand = sync.OnceValues(func() (string, error) {
		path := filepath.Join(dir, "meanwhile.exe")
		build := exec.CommandContext(context.Background(),
			"go", "build", "-tags", "gms_pure_go", "-o", path, "../cmd/meanwhile")
		output, err := build.CombinedOutput()
		if err != nil {
			err = fmt.Errorf("%w: %s", err, output)
		}
		return path, err
	})
	m.Run()
}

// command prepares a run of the meanwhile command in an empty folder. It is killed when the test ends.
func command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	path, err := buildCommand()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), path, args...)
	cmd.Dir = t.TempDir()
	return cmd
}

// process is a server that runs as a separate process, so that a test can kill it.
type process struct {
	*exec.Cmd
	address string
	// banner is what it printed, up to the line that says how to connect.
	banner string
}

var connectLine = regexp.MustCompile(`mysql -h (\S+) -P (\d+)`)

// launch starts a command, and waits until it prints its address.
func launch(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{Cmd: cmd}
	output, err := p.StdoutPipe()
	require.NoError(t, err)
	p.Stderr = t.Output()
	require.NoError(t, p.Start())
	t.Cleanup(func() { _ = p.Wait() }) // It was killed, or has been waited for.

	for lines := bufio.NewScanner(output); p.address == "" && lines.Scan(); {
		p.banner += lines.Text() + "\n"
		if match := connectLine.FindStringSubmatch(lines.Text()); match != nil {
			p.address = net.JoinHostPort(match[1], match[2])
		}
	}
	require.NotEmpty(t, p.address, p.banner)
	return p
}

// serve starts `meanwhile serve` on a folder and a free port.
func serve(t testing.TB, dir string, args ...string) *process {
	t.Helper()
	return launch(t, command(t, append([]string{"serve", "--data", dir, "--listen", "127.0.0.1:0"}, args...)...))
}

func (p *process) kill(t testing.TB) {
	t.Helper()
	require.NoError(t, p.Process.Kill())
	require.Error(t, p.Wait())
}

// writeUntilStopped has several clients commit numbered stays, each with a receipt, and signals the server after 400
// commits. Client i numbers its stays from first[i]. The result says how many stays each client knows to be stored.
func writeUntilStopped(t *testing.T, p *process, first []int, signal os.Signal) (acknowledged []int) {
	t.Helper()
	acknowledged = append(acknowledged, first...)
	var total atomic.Int32
	var writers sync.WaitGroup
	for writer := range acknowledged {
		c := dial(t, "root", p.address, "test?multiStatements=true")
		writers.Go(func() {
			for {
				err := c.exec(fmt.Sprintf(`BEGIN; INSERT INTO stay (part, s, e) VALUES (%[1]d, %[2]d * 10, '?');
					INSERT INTO receipt VALUES (%[1]d, %[2]d); COMMIT`, writer, acknowledged[writer]))
				if err != nil {
					assert.Equal(t, -1, errorNumber(err), "only the connection may fail: %v", err)
					return
				}

				acknowledged[writer]++
				if total.Add(1) == 400 {
					assert.NoError(t, p.Process.Signal(signal))
				}
			}
		})
	}
	writers.Wait()
	return acknowledged
}

// After kill -9 or SIGTERM under load, every acknowledged commit is stored, and no commit is stored in part.
func TestAcknowledgedCommitsSurviveKillAndTerminate(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	p := serve(t, dir)
	dial(t, "root", p.address, "?multiStatements=true").must("CREATE DATABASE test; USE test; " +
		"CREATE TABLE receipt (part INT, n INT, PRIMARY KEY (part, n));" + stayTable)
	stored := make([]int, racers)
	signals := []os.Signal{os.Kill, os.Kill, os.Kill}
	if runtime.GOOS != "windows" {
		signals = append(signals, syscall.SIGTERM)
	}

	for _, signal := range signals {
		acknowledged := writeUntilStopped(t, p, stored, signal)
		require.Equal(t, signal == syscall.SIGTERM, p.Wait() == nil)

		p = serve(t, dir)
		c := dial(t, "root", p.address, "test")
		for part := range stored {
			stored[part] = len(c.must("SELECT n FROM receipt WHERE part = ?", part))
			// A commit may be stored and its answer lost, but only if the server was given no time to finish.
			if unanswered := stored[part] - acknowledged[part]; signal == syscall.SIGTERM || unanswered != 1 {
				require.Zero(t, unanswered, "part %d after %v", part, signal)
			}
			// Each stay is there with its receipt, and still bounded by the next one.
			require.Equal(t, fmt.Sprintf("%d|%d", stored[part], max(0, stored[part]-1)),
				c.mustRow("SELECT COUNT(*), COUNT(NULLIF(LATEST(e - s) = 10, 0)) FROM stay WHERE part = ?", part))
		}
	}
}

// What the constraints imply about unknowns still holds after kill -9, and is still enforced.
func TestAnUnknownsBoundSurvivesKill(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	p := serve(t, dir)
	dial(t, "root", p.address, "?multiStatements=true").must("CREATE DATABASE test; USE test;" + stayTable +
		"; INSERT INTO stay (part, s, e) VALUES (10527, 3, '?x'), (10527, '?y', 46), " +
		"(10527, 46, 'infinity'), (10527, '-infinity', 3)")
	p.kill(t)
	c := dial(t, "root", serve(t, dir).address, "test")
	require.Equal(t, "1", c.mustRow("SELECT CERTAINLY('?x' <= '?y')"))
	c.mustFail(1062, "INSERT INTO stay (part, s, e) VALUES (10527, '?y', '?x')")
}

func TestAServerThatCannotStartSaysWhatToDoInOneLine(t *testing.T) {
	t.Parallel()
	used, newer := t.TempDir(), t.TempDir()
	running := serve(t, used)
	serve(t, newer).kill(t)
	marker := filepath.Join(newer, "MEANWHILE")
	text, err := os.ReadFile(marker)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(marker, []byte(strings.Replace(string(text), "format ", "format 99", 1)), 0o600))

	for advice, args := range map[string][]string{
		"is taken.*--listen":            {"--listen", running.address},
		"HOST:PORT":                     {"--listen", "3306"},
		"in use":                        {"--listen", "127.0.0.1:0", "--data", used},
		"format 99..*newer meanwhile":   {"--listen", "127.0.0.1:0", "--data", newer},
		"both --tls-cert and --tls-key": {"--require-tls"},
		"--colour.*--help":              {"--colour"},
	} {
		output, err := command(t, append([]string{"serve"}, args...)...).CombinedOutput()
		assert.Error(t, err, args)
		assert.Regexp(t, `^meanwhile: .*`+advice+`.*\n$`, string(output))
	}
}

// Without --data, the server keeps its store in a new folder named meanwhile-data.
func TestServeMakesItsOwnFolder(t *testing.T) {
	t.Parallel()
	p := launch(t, command(t, "serve", "--listen", "127.0.0.1:0"))
	dial(t, "root", p.address, "").must("CREATE DATABASE test")
	require.FileExists(t, filepath.Join(p.Dir, "meanwhile-data", "MEANWHILE"))
}

// The demo prints its walk-through and then keeps serving that database, unless --exit is given.
func TestDemoPrintsItsStoryAndThenServes(t *testing.T) {
	t.Parallel()
	output, err := command(t, "demo", "--exit").CombinedOutput()
	require.NoError(t, err, string(output))
	require.Contains(t, string(output), "ERROR 1062 (23000)")
	require.Contains(t, string(output), "| ?x   | 2026-01-04 | 2026-02-14 |")

	cmd := command(t, "demo")
	cmd.Env = append(os.Environ(), "TMPDIR="+cmd.Dir, "TMP="+cmd.Dir)
	p := launch(t, cmd)
	require.True(t, strings.HasPrefix(p.banner, string(output)))
	require.Equal(t, "2026-01-22", dial(t, "root", p.address, "warehouse").mustRow("SELECT LATEST('?x')"))
}

// --cache-mb is checked against its range, and sets the size of Pebble's block cache.
func TestCacheFlagIsCheckedAndReachesPebble(t *testing.T) {
	t.Parallel()
	output, err := command(t, "serve", "--cache-mb", "1", "--listen", "127.0.0.1:0").CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(output), "--cache-mb must lie between 8 and")

	dir := t.TempDir()
	serve(t, dir, "--cache-mb", "24").kill(t)
	written, err := filepath.Glob(filepath.Join(dir, "OPTIONS-*"))
	require.NoError(t, err)
	options, err := os.ReadFile(written[0])
	require.NoError(t, err)
	require.Contains(t, string(options), fmt.Sprint("cache_size=", 24<<20))
}
