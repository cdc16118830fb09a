// Package corrections reads the list of our corrections to go-mysql-server, the SQL engine, and runs its statements.
//
// The list is list.txt, whose header describes the format. Two test binaries use it. The test in this package runs
// each entry on Meanwhile, and the one in the folder stock runs it on the unchanged SQL engine.
//
// Invariant: this package imports no other package of Meanwhile, except in its tests. Our corrections change the SQL
// engine's global tables, so the stock test would otherwise no longer see the stock SQL engine.
package corrections

import (
	_ "embed" // For the list.
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

//go:embed list.txt
var listText string

// Entry is one correction, with the statement that shows the fault which it works around.
type Entry struct {
	Name string
	// Files hold the correction. Their paths start at the root of the repository.
	Files []string
	Fault string

	// Steps are the set-up, and then the statement whose result is compared.
	Steps []Step
	// Upload is the content of the file that LOAD DATA LOCAL INFILE 'Reader::upload' reads.
	Upload string

	// Right is the right result, and Stock is that of the stock SQL engine. Ours is Meanwhile's result. It equals
	// Right, unless Meanwhile refuses the statement.
	Right, Stock, Ours Result
}

// Step is one action of a client.
type Step struct {
	Action Action
	// Text is a statement, or for [LogIn] the name of an account.
	Text string
}

// Action is a kind of step. Its value is the key that the step has in the list.
type Action string

// These are the actions.
const (
	// Execute runs a statement.
	Execute Action = "sql"
	// Kill starts a statement, and sends KILL QUERY for it from a second connection.
	Kill Action = "kill"
	// LogIn makes the later steps use a new connection, as a user without a password.
	LogIn Action = "user"
)

// sharedTablePrefix begins the heading of a block that defines a shared table, and not a correction.
const sharedTablePrefix = "table "

// List returns all the entries. The steps of each begin with those of the shared tables that it names.
func List() ([]Entry, error) {
	blocks, err := parseBlocks(listText)
	if err != nil {
		return nil, err
	}

	var entries, tables []Entry
	for _, block := range blocks {
		if strings.HasPrefix(block.Name, sharedTablePrefix) {
			tables = append(tables, block)
			continue
		}
		if err := block.validate(entries); err != nil {
			return nil, fmt.Errorf("list.txt, entry %q: %w", block.Name, err)
		}
		if block.Ours == "" {
			block.Ours = block.Right
		}
		block.addSharedTables(tables)
		entries = append(entries, block)
	}
	return entries, nil
}

func parseBlocks(text string) (blocks []Entry, _ error) {
	for line := range strings.Lines(joinContinuedLines(text)) {
		line = strings.TrimSpace(line)
		if line == "" || strings.HasPrefix(line, "#") {
			continue
		}
		if name, isHeading := strings.CutPrefix(line, "== "); isHeading {
			blocks = append(blocks, Entry{Name: name})
			continue
		}

		key, value, isField := strings.Cut(line, ": ")
		if !isField || len(blocks) == 0 {
			return nil, fmt.Errorf("list.txt: %q is not a field of an entry", line)
		}
		if err := blocks[len(blocks)-1].setField(key, strings.TrimSpace(value)); err != nil {
			return nil, fmt.Errorf("list.txt, line %q: %w", line, err)
		}
	}
	return blocks, nil
}

var continuation = regexp.MustCompile(`\r?\n +`)

// joinContinuedLines appends each indented line to the one before it.
func joinContinuedLines(text string) string { return continuation.ReplaceAllString(text, " ") }

func (e *Entry) setField(key, value string) (err error) {
	switch key {
	case "file":
		e.Files = append(e.Files, strings.Fields(value)...)
	case "fault":
		e.Fault = value
	case string(Execute), string(Kill), string(LogIn):
		e.Steps = append(e.Steps, Step{Action(key), expandRepetitions(value)})
	case "upload":
		e.Upload, err = strconv.Unquote(value)
	case "right":
		e.Right = Result(value)
	case "stock":
		e.Stock = Result(value)
	case "ours":
		e.Ours = Result(value)
	default:
		err = errors.New("there is no such field")
	}
	return err
}

func (e *Entry) validate(earlier []Entry) error {
	switch {
	case slices.ContainsFunc(earlier, func(other Entry) bool { return other.Name == e.Name }):
		return errors.New("an earlier entry has the same name")
	case len(e.Files) == 0 || e.Fault == "" || len(e.Steps) == 0 || e.Right == "" || e.Stock == "":
		return errors.New("it needs the fields file, fault, sql or kill, right and stock")
	}
	return nil
}

func (e *Entry) addSharedTables(tables []Entry) {
	var setUp []Step
	for _, table := range tables {
		name := regexp.MustCompile(`\b` + strings.TrimPrefix(table.Name, sharedTablePrefix) + `\b`)
		if slices.ContainsFunc(e.Steps, func(step Step) bool { return name.MatchString(step.Text) }) {
			setUp = append(setUp, table.Steps...)
		}
	}
	e.Steps = append(setUp, e.Steps...)
}

var repetition = regexp.MustCompile(`\{\{(\d+) x "(.*?)" joined by "(.*?)"\}\}`)

// expandRepetitions writes out each {{COUNT x "TEXT" joined by "SEPARATOR"}}. In TEXT, # stands for the number of the
// copy, counted from 1, and ^ for the number before that.
func expandRepetitions(statement string) string {
	return repetition.ReplaceAllStringFunc(statement, func(match string) string {
		parts := repetition.FindStringSubmatch(match)
		count, _ := strconv.Atoi(parts[1]) // The pattern admits only digits.
		copies := make([]string, count)
		for i := range copies {
			copies[i] = strings.NewReplacer("#", strconv.Itoa(i+1), "^", strconv.Itoa(i)).Replace(parts[2])
		}
		return strings.Join(copies, parts[3])
	})
}
