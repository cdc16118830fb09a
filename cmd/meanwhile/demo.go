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
	config := server.Config{Address: "127.0.0.1:0", Logger: newLogger(slog.LevelWarn)}
	command := &cobra.Command{
		Use:     "demo",
		Short:   "Play the warehouse story on a temporary server",
		Args:    cobra.NoArgs,
		Example: "  meanwhile demo --exit",
		RunE: func(command *cobra.Command, _ []string) (err error) {
			dir, err := os.MkdirTemp("", "meanwhile-demo-")
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

			config.DataDir = dir
			running, err := server.Start(config)
			if err != nil {
				return err
			}
			defer func() { err = errors.Join(err, shutDown(running)) }()

			if err := demo.Play(command.Context(), running.Addr().String(), os.Stdout); err != nil || exit {
				return err
			}
			fmt.Printf("\n%sThe server is still up. Connect with: %s %s\nCtrl-C stops it and deletes its data.\n",
				pageNotice(running, config), connectCommand(running), demo.Database)
			<-command.Context().Done()
			return nil
		},
	}
	command.Flags().BoolVar(&exit, "exit", false, "stop after the story")
	command.Flags().StringVar(&config.HTTPAddress, "http", "127.0.0.1:0",
		"`HOST:PORT` for the timeline page; port 0 takes a free one")
	return command
}
