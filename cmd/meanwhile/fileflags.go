package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// fileFlags holds the flags that check and import share, which say how to read the input file.
type fileFlags struct {
	file        sheet.Options
	roles       sheet.Roles
	conventions sheet.Conventions
	blankEnd    string
	solveTime   time.Duration
}

// register declares the flags, and takes the file's path from the command's only argument.
func (f *fileFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&f.roles.Key, "key", nil,
		"`columns`, with commas between, on which equal rows must not overlap")
	flags.StringVar(&f.roles.From, "from", "", "`column` of each row's start")
	flags.StringVar(&f.roles.To, "to", "", "`column` of each row's end")
	flags.StringVar(&f.roles.Differs, "differs", "", "let rows overlap unless they differ in this `column`")
	flags.StringVar(&f.blankEnd, "blank-end", "unknown",
		"the `meaning` of a blank end: unknown, or open for \"still there\"")
	flags.BoolVar(&f.conventions.InclusiveEnds, "inclusive-end", false,
		"an end is the last day or instant of its period")
	flags.StringVar(&f.conventions.DateOrder, "date-order", "",
		"`order` of a date such as 01/02/2026: dmy, mdy or ymd (default: settled by the file)")
	flags.StringVar(&f.conventions.UTCOffset, "utc-offset", "",
		"`offset` of the times that state none, such as +01:00")
	flags.BoolVar(&f.roles.Integer, "integer-times", false, "times are whole numbers, such as years or ticks")
	flags.StringVar(&f.file.Encoding, "encoding", "",
		"`name` of the character set, such as windows-1251 (default: found out)")
	flags.StringVar(&f.file.Delimiter, "delimiter", "", "`character` between cells, or tab (default: found out)")
	flags.StringVar(&f.file.Sheet, "sheet", "", "`name` of the workbook's sheet (default: the one with the columns)")
	flags.DurationVar(&f.solveTime, "solve-timeout", 10*time.Minute, "most `time` for the solver in one statement")
	command.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 1 || args[0] == "" {
			return fmt.Errorf("%s takes one file, or - for standard input, and was given %q: see %s --help",
				command.Name(), args, command.CommandPath())
		}
		f.file.Path = args[0]
		return nil
	}
}

// resolve validates the flags, and fills in the fields that are derived from them.
func (f *fileFlags) resolve() error {
	f.conventions.OpenEnds = f.blankEnd == "open"
	f.file.Progress = terminal.ProgressOn(os.Stderr)
	switch {
	case !f.conventions.OpenEnds && f.blankEnd != "unknown":
		return fmt.Errorf("--blank-end %q must be unknown or open", f.blankEnd)
	case f.solveTime <= 0:
		return errors.New("--solve-timeout must be positive, such as 30s or 1h")
	case slices.Contains(f.roles.Key, ""):
		return fmt.Errorf("--key %q has an empty name", strings.Join(f.roles.Key, ","))
	case (f.roles.From == "") != (f.roles.To == ""):
		return errors.New("--from and --to go together")
	case f.roles.Differs != "" && len(f.roles.Key) == 0:
		return errors.New("--differs needs --key")
	}
	return nil
}

// withScratch runs work with a temporary folder in f.file.Scratch, and then deletes the folder. SIGHUP cancels the work
// as Ctrl-C does, so that closing the terminal leaves no folder behind.
func (f *fileFlags) withScratch(ctx context.Context, work func(context.Context) error) (err error) {
	if !signal.Ignored(syscall.SIGHUP) {
		var stop context.CancelFunc
		ctx, stop = signal.NotifyContext(ctx, syscall.SIGHUP)
		defer stop()
	}
	f.file.Scratch, err = os.MkdirTemp("", "meanwhile-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(f.file.Scratch)) }()
	return work(ctx)
}
