package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/internal/notice"
	"github.com/meanwhiledb/meanwhile/server"
)

// problemsShown bounds the output for a badly damaged store.
const problemsShown = 100

func verifyCommand() *cobra.Command {
	var dir string
	var cluster etcdFlags
	command := &cobra.Command{
		Use:   "verify",
		Short: "Check that a store is sound",
		Args:  cobra.NoArgs,
		Long: "Check every row against its indexes, and the stored world against every period and temporal key.\n" +
			"Servers may go on using a store in etcd. A folder must not be open: verify a backup of it.",
		Example: "  meanwhile verify --data /var/backups/meanwhile-monday",
		RunE: func(command *cobra.Command, _ []string) error {
			etcd, err := cluster.choose(command)
			if err != nil {
				return err
			}
			return verifyStore(command.Context(), dir, etcd)
		},
	}
	command.Flags().StringVar(&dir, "data", defaultDataDir, "`folder` of the store")
	cluster.register(command)
	return command
}

// verifyStore checks the store in etcd, or the one in dir if etcd is nil, and prints what it finds.
func verifyStore(ctx context.Context, dir string, etcd *server.Etcd) (err error) {
	tuneGarbageCollector(0)
	var problems, rows int64
	report := func(problem string) {
		problems++
		if problems <= problemsShown {
			fmt.Println(problem)
		}
	}
	ctx = notice.WithListener(ctx, func(text string) { fmt.Println("Notice:", text) })
	if etcd != nil {
		rows, err = etcd.Verify(ctx, report)
	} else {
		rows, err = server.Verify(ctx, dir, report)
	}
	if err != nil {
		return err
	}

	if problems > 0 {
		return fmt.Errorf("the store in %s is damaged (problems: %d): "+
			"restore a backup, or dump it and load the dump into a new store", storeLocation(dir, etcd), problems)
	}
	fmt.Printf("The store in %s is sound (rows: %d).\n", storeLocation(dir, etcd), rows)
	return nil
}
