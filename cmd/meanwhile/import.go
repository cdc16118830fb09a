package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/load"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

func importCommand() *cobra.Command {
	var flags importFlags
	command := &cobra.Command{
		Use:   "import FILE --database NAME --table NAME",
		Short: "Load a CSV, TSV or xlsx file into a running server",
		Long: "Load all rows of a CSV, TSV or xlsx file into a table, or none. A FILE of - is standard input.\n" +
			"Columns go by name. A blank time or ? is an unknown.",
		Example: "  meanwhile import stays.xlsx --database shop --table stay --create " +
			"--key part --from arrived --to left\n" +
			"  meanwhile import more-stays.csv --database shop --table stay",
		RunE: func(command *cobra.Command, _ []string) error { return flags.run(command.Context()) },
	}
	flags.register(command)
	return command
}

// importFlags holds the flags of the import subcommand. A flag that needs no conversion is stored directly in job.
type importFlags struct {
	input      fileFlags
	connection connectionFlags
	job        load.Job
}

func (f *importFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.job.Database, "database", "", "`name` of the database")
	flags.StringVar(&f.job.Table, "table", "", "`name` of the table")
	flags.BoolVar(&f.job.Create, "create", false,
		"make the table, with a period from --from and --to, and its database if that is absent")
	flags.BoolVar(&f.job.NotEnforced, "not-enforced", false,
		"make the key NOT ENFORCED, so that conflicts load and VIOLATIONS() lists them")
	flags.BoolVar(&f.job.LoosenInverted, "loosen-inverted", false,
		"store an unknown end for a row that does not end after it starts")
	flags.StringSliceVar(&f.job.Skip, "skip-columns", nil, "`columns` of the file to leave out, with commas between")
	f.input.register(command)
	f.connection.register(command)
}

func (f *importFlags) validate() error {
	if err := f.input.resolve(); err != nil {
		return err
	}
	hasKey := len(f.input.roles.Key) > 0
	switch {
	case f.job.Database == "" || f.job.Table == "":
		return errors.New("import needs --database and --table: see meanwhile import --help")
	case f.job.Create && f.input.roles.From == "":
		return errors.New("--create needs --from and --to, the columns of the period")
	case !f.job.Create && hasKey:
		return errors.New("--key needs --create: an existing table keeps its own keys")
	case f.job.NotEnforced && !hasKey:
		return errors.New("--not-enforced needs --create and --key")
	}
	return nil
}

func (f *importFlags) run(ctx context.Context) (err error) {
	if err := f.validate(); err != nil {
		return err
	}
	job := f.job
	job.Server, err = f.connection.resolve()
	if err != nil {
		return err
	}

	var summary string
	err = f.input.withScratch(ctx, func(ctx context.Context) (err error) {
		job.File = f.input.file // It names the scratch folder only from here on.
		job.Roles, job.Conventions, job.SolveTime = f.input.roles, f.input.conventions, f.input.solveTime
		summary, err = job.Run(ctx)
		return err
	})
	fmt.Print(terminal.Printable(summary))
	return err
}
