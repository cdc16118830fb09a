package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/backup"
)

func backupCommand() *cobra.Command {
	var connection connectionFlags
	command := &cobra.Command{
		Use:   "backup FOLDER",
		Short: "Copy a running server's store into a new folder",
		Long: "Copy all databases and accounts, as of one moment, while the server goes on working.\n" +
			"The account needs SUPER. 'meanwhile serve --data FOLDER' opens the copy.",
		Example: "  meanwhile backup --server 127.0.0.1:3306 /var/backups/meanwhile-monday",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return fmt.Errorf("backup takes one folder, and was given %q: see meanwhile backup --help", args)
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error {
			source, err := connection.resolve()
			if err != nil {
				return err
			}
			size, err := backup.Take(command.Context(), source, args[0])
			if err == nil {
				fmt.Printf("Copied %.1f MB from %s to %s.\n", float64(size)/1e6, source.Addr, args[0])
			}
			return err
		},
	}
	connection.register(command)
	return command
}
