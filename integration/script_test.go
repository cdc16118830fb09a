package integration

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// TestScripts runs each .slt script in testdata twice, as text and as prepared statements, each time on a new server.
// The store must pass verification afterwards.
//
// A script is a list of blocks, separated by empty lines. A line that starts with # is a comment. The first line of a
// block is one of these directives:
//
//	statement ok                 The next lines are one statement, which must succeed.
//	statements                   Each of the next lines is a statement that must succeed.
//	statement error PATTERN      The next lines are one statement, whose "number: message" must match the pattern.
//	query                        The next lines are one statement, a line ----, and its rows, with | between cells.
//	connection NAME [USER]       Switch to a connection, and open it if it is new. The first is named main.
//	restart                      Stop the server and start it again.
func TestScripts(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.slt")
	require.NoError(t, err)
	require.NotEmpty(t, paths)

	for _, path := range paths {
		for protocol, usePrepared := range map[string]bool{"text": false, "prepared": true} {
			t.Run(filepath.Base(path)+"/"+protocol, func(t *testing.T) {
				t.Parallel()
				server := newInstance(t)
				runScript(t, server, path, usePrepared)
				require.Empty(t, server.stopAndVerify(t))
			})
		}
	}
}

// runScript runs every block of a script, even after one has failed.
func runScript(t *testing.T, server *instance, path string, usePrepared bool) {
	t.Helper()
	runner := scriptRunner{t: t, server: server, usePrepared: usePrepared, clients: map[string]*client{}}
	runner.switchTo("main", "root")
	for _, block := range readScript(t, path) {
		runner.run(block)
	}
}

// scriptBlock is a directive with the lines that follow it.
type scriptBlock struct {
	// position is the directive's "file:line", for the messages of failures.
	position  string
	directive string
	body      []string
}

func readScript(t *testing.T, path string) (blocks []scriptBlock) {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)

	inBlock := false
	for i, line := range strings.Split(string(text), "\n") {
		line = strings.TrimSuffix(line, "\r")
		switch {
		case strings.HasPrefix(line, "#"):
		case line == "":
			inBlock = false
		case inBlock:
			last := &blocks[len(blocks)-1]
			last.body = append(last.body, line)
		default:
			blocks = append(blocks, scriptBlock{position: fmt.Sprintf("%s:%d", path, i+1), directive: line})
			inBlock = true
		}
	}
	return blocks
}

// scriptRunner holds the connections of one run of a script.
type scriptRunner struct {
	t           *testing.T
	server      *instance
	usePrepared bool
	clients     map[string]*client
	current     *client
}

// switchTo makes the named connection the current one. If it is new, it is opened as the given user.
func (r *scriptRunner) switchTo(name, user string) {
	if r.clients[name] == nil {
		r.clients[name] = dial(r.t, user, r.server.address(), "test")
		r.clients[name].usePrepared = r.usePrepared
	}
	r.current = r.clients[name]
}

func (r *scriptRunner) run(block scriptBlock) {
	words := strings.Fields(block.directive)
	errorPattern, expectsError := strings.CutPrefix(block.directive, "statement error ")

	switch {
	case block.directive == "statement ok":
		assert.NoError(r.t, r.current.exec(strings.Join(block.body, "\n")), block.position)
	case block.directive == "statements":
		for _, statement := range block.body {
			assert.NoError(r.t, r.current.exec(statement), "%s: %s", block.position, statement)
		}
	case expectsError:
		r.checkError(block, errorPattern)
	case block.directive == "query" && slices.Contains(block.body, "----"):
		r.checkRows(block)
	case len(words) > 1 && words[0] == "connection":
		user := "root"
		if len(words) > 2 {
			user = words[2]
		}
		r.switchTo(words[1], user)
	case block.directive == "restart":
		r.server.restart(r.t)
		clear(r.clients)
		r.switchTo("main", "root")
	default:
		r.t.Fatalf("%s: unknown directive %q", block.position, block.directive)
	}
}

// checkError runs a "statement error" block.
func (r *scriptRunner) checkError(block scriptBlock, pattern string) {
	err := r.current.exec(strings.Join(block.body, "\n"))

	got := "no error from the server"
	if fromServer, ok := errors.AsType[*mysql.MySQLError](err); ok {
		got = fmt.Sprintf("%d: %s", fromServer.Number, fromServer.Message)
	}
	assert.Regexp(r.t, regexp.MustCompile("(?s)"+pattern), got, block.position)
}

// checkRows runs a "query" block.
func (r *scriptRunner) checkRows(block scriptBlock) {
	separator := slices.Index(block.body, "----")
	statement := strings.Join(block.body[:separator], "\n")
	want := strings.Join(block.body[separator+1:], "\n")

	rows, err := r.current.query(statement)
	if assert.NoError(r.t, err, block.position) {
		assert.Equal(r.t, want, strings.Join(rows, "\n"), block.position)
	}
}
