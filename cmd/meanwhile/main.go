// Meanwhile is a MySQL-compatible database for histories with unknown times.
//
// This package is the command line. Each subcommand has a file of its own, which declares its flags, validates them,
// and hands the work to package server or to a package under internal. Start reading at rootCommand, and then serve.go.
//
// All subcommands follow these rules:
//
//  1. A subcommand returns its error, and main prints it. The text says what the user can do about it.
//  2. The first Ctrl-C or SIGTERM cancels the command's context, so that it can clean up. A second ends the process.
//  3. Text that came from a file or a server passes through terminal.Printable before it is shown on a terminal.
//  4. The exit status is 0 for success and 1 for failure, except that check exits with 1 for conflicts and with 2 if
//     it fails.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

func main() {
	ctx, stopCatchingSignals := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal, a second one ends the process at once.
	context.AfterFunc(ctx, stopCatchingSignals)

	executed, err := rootCommand().ExecuteContextC(ctx)
	if err == nil {
		return
	}
	if errors.Is(err, errConflicts) {
		os.Exit(1) // The report has already listed them.
	}
	fmt.Fprintln(os.Stderr, "meanwhile:", errorText(err))
	if executed.Name() == "check" {
		os.Exit(statusUnchecked)
	}
	os.Exit(1)
}

// errorText makes an error safe to print on a terminal. Cobra indents the commands that it suggests with a tab, which
// is replaced by spaces so that it is not escaped.
func errorText(err error) string {
	return terminal.Printable(strings.TrimRight(strings.ReplaceAll(err.Error(), "\n\t", "\n  "), "\n"))
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "meanwhile",
		Short:         "A MySQL-compatible database for histories with unknown times",
		Example:       "  meanwhile demo\n  meanwhile serve --data /var/lib/meanwhile",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetVersionTemplate(versionLine())
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		return fmt.Errorf("%w: see %s --help", err, command.CommandPath())
	})
	root.AddCommand(
		withEnvironment(serveCommand()),
		demoCommand(),
		checkCommand(),
		importCommand(),
		datalogCommand(),
		backupCommand(),
		copyCommand(),
		verifyCommand(),
		versionCommand(),
	)
	addCompletion(root)
	root.InitDefaultHelpCmd()
	subcommand(root, "help").Example = "  meanwhile help serve"
	return root
}
