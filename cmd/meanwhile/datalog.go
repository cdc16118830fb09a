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
		Use: "datalog FILE [GOAL]", Short: "Run a Datalog program without a server", Args: cobra.RangeArgs(1, 2),
		Long: "Print the answers to a goal, one on each line. A FILE of - is standard input.\n" +
			"Without a GOAL, answer those that the file marks with ?-, or else list every predicate.",
		Example: "  meanwhile datalog doses.dl 'medicine(K), T = time(K)'",
		RunE: func(command *cobra.Command, args []string) error {
			if options.Depth < 1 || options.Depth > datalog.MaxDepth {
				return fmt.Errorf("--depth must lie between 1 and %d", datalog.MaxDepth)
			}
			program, err := readProgram(args[0])
			if err != nil {
				return err
			} else if len(args) > 1 {
				return printAnswers(command.Context(), program, args[1], options)
			}
			goals := program.Goals()
			if goals == nil {
				return fmt.Errorf("%s has no goal and no predicate: give a GOAL", args[0])
			}
			for _, goal := range goals {
				fmt.Printf("?- %s.\n", terminal.Printable(strings.ReplaceAll(goal, "\r\n", "\n")))
				if err := printAnswers(command.Context(), program, goal, options); err != nil {
					return err
				}
			}
			return nil
		},
	}
	command.Flags().IntVar(&options.Depth, "depth", datalog.DefaultDepth, "how deep tokens may nest")
	return command
}

func readProgram(path string) (_ *datalog.Program, err error) {
	file := os.Stdin
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, file.Close()) }()
	}
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), maxProgramBytes+1))
	switch stray := bytes.IndexFunc(text, func(r rune) bool { return r == utf8.RuneError || r == 0 }); {
	case err != nil:
		return nil, err
	case len(text) > maxProgramBytes:
		return nil, fmt.Errorf("%s is larger than %d MB, which is the limit", path, maxProgramBytes>>20)
	case stray >= 0:
		return nil, fmt.Errorf("%s is not UTF-8 text, at line %d: save it as that", path, 1+bytes.Count(text[:stray], []byte("\n")))
	}
	return datalog.Parse(string(text))
}

func printAnswers(ctx context.Context, program *datalog.Program, goal string, options datalog.Options) error {
	query, err := program.Ask(goal)
	if err != nil {
		return err
	}
	answers, err := query.Run(ctx, options)
	if errors.Is(err, datalog.ErrLimit) {
		return fmt.Errorf("%w (see --depth)", err)
	} else if errors.Is(err, context.Canceled) {
		return errors.New("interrupted")
	} else if err != nil {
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
