// Meanwhile is a MySQL-compatible database for histories with unknown times.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal a second one ends the process at once.
	context.AfterFunc(ctx, stop)
	root := &cobra.Command{
		Use: "meanwhile", Short: "A MySQL-compatible database for histories with unknown times",
		SilenceUsage: true, SilenceErrors: true,
	}
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		return fmt.Errorf("%w: see %s --help", err, command.CommandPath())
	})
	check := checkCommand()
	root.AddCommand(serveCommand(), demoCommand(), check, importCommand(), datalogCommand(), backupCommand(), verifyCommand())
	ran, err := root.ExecuteContextC(ctx)
	if err == nil {
		return
	} else if !errors.Is(err, errConflicts) {
		fmt.Fprintln(os.Stderr, "meanwhile:", terminal.Printable(err.Error()))
		if ran == check {
			os.Exit(statusUnchecked)
		}
	}
	os.Exit(1)
}
