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
	var reading readingFlags
	var connection connectionFlags
	var job load.Job
	command := &cobra.Command{
		Use: "import FILE --database NAME --table NAME", Short: "Load a CSV, TSV or xlsx file into a running server",
		Long: "Load all rows of a CSV, TSV or xlsx file into a table, or none. A FILE of - is standard input.\n" +
			"Columns go by name. A blank time or ? is an unknown.",
		Example: "  meanwhile import stays.xlsx --database shop --table stay --create --key part --from arrived --to left\n" +
			"  meanwhile import more-stays.csv --database shop --table stay",
		RunE: func(command *cobra.Command, _ []string) (err error) {
			switch err = reading.resolve(); {
			case err != nil:
				return err
			case job.Database == "" || job.Table == "":
				return errors.New("import needs --database and --table: see meanwhile import --help")
			case job.Create && reading.roles.From == "":
				return errors.New("--create needs --from and --to, the columns of the period")
			case !job.Create && len(reading.roles.Key) > 0:
				return errors.New("--key needs --create: an existing table keeps its own keys")
			case job.NotEnforced && len(reading.roles.Key) == 0:
				return errors.New("--not-enforced needs --create and --key")
			}
			if job.Server, err = connection.resolve(); err != nil {
				return err
			}
			var account string
			err = reading.withScratch(command.Context(), func(ctx context.Context) (err error) {
				job.File, job.Roles, job.Conventions, job.SolveTime = reading.file, reading.roles, reading.conventions, reading.solveTime
				account, err = job.Run(ctx)
				return err
			})
			fmt.Print(terminal.Printable(account))
			return err
		},
	}
	flags := command.Flags()
	flags.StringVar(&job.Database, "database", "", "`name` of the database")
	flags.StringVar(&job.Table, "table", "", "`name` of the table")
	flags.BoolVar(&job.Create, "create", false, "make the table, with a period from --from and --to, and its database if that is absent")
	flags.BoolVar(&job.NotEnforced, "not-enforced", false, "make the key NOT ENFORCED, so that conflicts load and VIOLATIONS() lists them")
	flags.BoolVar(&job.LoosenInverted, "loosen-inverted", false, "store an unknown end for a row that does not end after it starts")
	flags.StringSliceVar(&job.Skip, "skip-columns", nil, "`columns` of the file to leave out, with commas between")
	reading.register(command)
	connection.register(command)
	return command
}
