package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/demo"
	"github.com/meanwhiledb/meanwhile/server"
)

func demoCommand() *cobra.Command {
	var exit bool
	command := &cobra.Command{
		Use: "demo", Short: "Play the warehouse story on a temporary server", Args: cobra.NoArgs,
		Example: "  meanwhile demo --exit",
		RunE: func(command *cobra.Command, _ []string) (err error) {
			dir, err := os.MkdirTemp("", "meanwhile-demo-")
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
			running, err := server.Start(server.Config{DataDir: dir, Address: "127.0.0.1:0", Logger: newLogger(slog.LevelWarn)})
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, stop(running)) }()
			if err := demo.Play(command.Context(), running.Addr().String(), os.Stdout); err != nil || exit {
				return err
			}
			fmt.Printf("\nThe server is still up. Connect with: %s %s\nCtrl-C stops it and deletes its data.\n", connectCommand(running), demo.Database)
			<-command.Context().Done()
			return nil
		},
	}
	command.Flags().BoolVar(&exit, "exit", false, "stop after the story")
	return command
}
