package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/audit"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
)

// statusUnchecked is the exit status when the file could not be checked. Status 1 is taken: it means conflicts.
const statusUnchecked = 2

// errConflicts only sets the exit status. It is not printed, since the report has listed the conflicts.
var errConflicts = errors.New("the file has conflicts")

var reportFormats = map[string]func(*audit.Report, io.Writer) error{
	"text": (*audit.Report).WriteText, "json": (*audit.Report).WriteJSON, "csv": (*audit.Report).WriteCSV,
}

type checkFlags struct {
	fileFlags
	format, repairPath string
}

func checkCommand() *cobra.Command {
	var flags checkFlags
	command := &cobra.Command{
		Use:   "check FILE --key COLUMNS --from COLUMN --to COLUMN",
		Short: "List the rows of a CSV, TSV or xlsx file that contradict each other",
		Long: "List the rows that end before they start, and those with the same key that must overlap. " +
			"It needs no server.\n" +
			"A FILE of - is standard input. A blank time or ? is an unknown.\n" +
			"The exit status is 0 for a clean file, 1 for conflicts, and 2 if the file could not be checked.",
		Example: "  meanwhile check stays.xlsx --key part --from arrived --to left\n" +
			"  meanwhile check stays.csv --key part --differs shelf --from arrived --to left --repair fixed.csv",
		RunE: func(command *cobra.Command, _ []string) error { return flags.run(command.Context()) },
	}
	flags.register(command)
	command.Flags().StringVar(&flags.format, "format", "text", "`form` of the report: text, json or csv")
	command.Flags().StringVar(&flags.repairPath, "repair", "",
		"write a copy to this `file`, in which the times that clash are unknown")
	return command
}

func (f *checkFlags) run(ctx context.Context) error {
	if err := f.resolve(); err != nil {
		return err
	}
	if len(f.roles.Key) == 0 || f.roles.From == "" {
		return errors.New("check needs --key, --from and --to: see meanwhile check --help")
	}
	write := reportFormats[f.format]
	if write == nil {
		return fmt.Errorf("--format %q must be text, json or csv", f.format)
	}
	tuneGarbageCollector(0)

	// Print the report only after the scratch folder is deleted, since writing to a closed pipe ends the process.
	var report *audit.Report
	err := f.withScratch(ctx, func(ctx context.Context) (err error) {
		report, err = f.auditFile(ctx)
		if err != nil && ctx.Err() != nil {
			return errors.New("interrupted")
		}
		return err
	})
	if err != nil {
		return err
	}

	if err := write(report, os.Stdout); err != nil {
		return err
	}
	if f.format == "csv" {
		fmt.Fprint(os.Stderr, report.Summary())
	}
	if !report.IsClean() {
		return errConflicts
	}
	return nil
}

// auditFile reads the file and searches it for conflicts. With --repair it also saves the repaired copy.
func (f *checkFlags) auditFile(ctx context.Context) (_ *audit.Report, err error) {
	file, err := sheet.Open(ctx, f.file, f.roles.Names())
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	layout, err := file.Layout(f.roles)
	if err == nil && f.repairPath != "" {
		err = file.CanSaveAs(f.repairPath)
	}
	if err != nil {
		return nil, err
	}

	history, err := audit.Read(ctx, file, layout, f.conventions)
	if err != nil {
		return nil, err
	}
	report, err := history.Check(ctx, audit.Options{
		Scratch:   f.file.Scratch,
		SolveTime: f.solveTime,
		Repair:    f.repairPath != "",
		Progress:  f.file.Progress,
	})
	if err != nil || f.repairPath == "" {
		return report, err
	}
	report.Repaired = f.repairPath
	return report, file.SaveAs(f.repairPath, report.Edits)
}
