package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

const maxProgramBytes = 64 << 20

func datalogCommand() *cobra.Command {
	options := datalog.Options{Calendar: timepoint.Unstated.Calendar}
	command := &cobra.Command{
		Use:   "datalog FILE [GOAL]",
		Short: "Run a Datalog program without a server",
		Args:  cobra.RangeArgs(1, 2),
		Long: "Print the answers to a goal, one on each line. A FILE of - is standard input.\n" +
			"Without a GOAL, answer those that the file marks with ?-, or else list every predicate.",
		Example: "  meanwhile datalog doses.dl 'medicine(K), T = time(K)'",
		RunE: func(command *cobra.Command, args []string) error {
			return runDatalog(command.Context(), args, options)
		},
	}
	command.Flags().IntVar(&options.Depth, "depth", datalog.DefaultDepth, "how deep tokens may nest")
	return command
}

// runDatalog reads the program in args[0]. It answers the goal in args[1], or without one the program's own goals.
func runDatalog(ctx context.Context, args []string, options datalog.Options) error {
	if options.Depth < 1 || options.Depth > datalog.MaxDepth {
		return fmt.Errorf("--depth must lie between 1 and %d", datalog.MaxDepth)
	}
	program, err := readProgram(args[0])
	if err != nil {
		return err
	}
	if len(args) > 1 {
		return printAnswers(ctx, program, args[1], options)
	}

	goals := program.Goals()
	if goals == nil {
		return fmt.Errorf("%s has no goal and no predicate: give a GOAL", args[0])
	}
	for _, goal := range goals {
		fmt.Printf("?- %s.\n", terminal.Printable(strings.ReplaceAll(goal, "\r\n", "\n")))
		if err := printAnswers(ctx, program, goal, options); err != nil {
			return err
		}
	}
	return nil
}

// readProgram parses the program in a file, or on standard input if path is "-".
func readProgram(path string) (_ *datalog.Program, err error) {
	file := os.Stdin
	if path != "-" {
		file, err = os.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, file.Close()) }()
	}
	decoded := transform.NewReader(file, unicode.BOMOverride(transform.Nop))
	text, err := io.ReadAll(io.LimitReader(decoded, maxProgramBytes+1))
	if err != nil {
		return nil, err
	}

	if len(text) > maxProgramBytes {
		return nil, fmt.Errorf("%s is larger than %d MB, which is the limit", path, maxProgramBytes>>20)
	}
	if invalid := bytes.IndexFunc(text, func(r rune) bool { return r == utf8.RuneError || r == 0 }); invalid >= 0 {
		line := 1 + bytes.Count(text[:invalid], []byte("\n"))
		return nil, fmt.Errorf("%s is not UTF-8 text, at line %d: save it as that", path, line)
	}
	return datalog.Parse(string(text))
}

// printAnswers prints each answer's variable bindings on a line. As in Prolog, it prints "no" if there is no answer,
// and "yes" for an answer without variables.
func printAnswers(ctx context.Context, program *datalog.Program, goal string, options datalog.Options) error {
	query, err := program.Ask(goal)
	if err != nil {
		return err
	}
	answers, err := query.Run(ctx, options)
	switch {
	case errors.Is(err, datalog.ErrLimit):
		return fmt.Errorf("%w (see --depth)", err)
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted")
	case err != nil:
		return err
	}

	out, names := new(strings.Builder), query.Variables()
	if answers == nil {
		fmt.Fprintln(out, "no")
	}
	for _, answer := range answers {
		bindings := make([]string, len(answer))
		for i, datum := range answer {
			bindings[i] = names[i] + " = " + strings.ReplaceAll(terminal.Printable(datum.Text), "\n", `\n`)
		}
		if len(bindings) == 0 {
			bindings = []string{"yes"}
		}
		fmt.Fprintln(out, strings.Join(bindings, ", "))
	}
	_, err = os.Stdout.WriteString(out.String())
	return err
}
