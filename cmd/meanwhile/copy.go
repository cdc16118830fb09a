package main

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/transfer"
)

func isURL(place string) bool { return strings.Contains(place, "://") }

func copyCommand() *cobra.Command {
	var cluster etcdFlags
	command := &cobra.Command{
		Use:   "copy FROM TO",
		Short: "Copy a store from a folder to etcd, or back",
		Long: "Copy all databases and accounts, and check the copy. " +
			"One of FROM and TO is a folder, and the other etcd's URLs,\n" +
			"separated by commas. TO must hold no store, and no server may have the folder open.",
		Example: "  meanwhile copy /var/lib/meanwhile http://10.0.0.1:2379,http://10.0.0.2:2379\n" +
			"  meanwhile copy http://10.0.0.1:2379 /var/backups/meanwhile-monday",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 || isURL(args[0]) == isURL(args[1]) || args[0] == "" || args[1] == "" {
				return fmt.Errorf("copy takes a folder and etcd's URLs, in either order, and was given %q: "+
					"see meanwhile copy --help", args)
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error {
			return copyStore(command.Context(), args[0], args[1], cluster)
		},
	}
	cluster.registerAccess(command)
	return command
}

// copyStore copies a store between a folder and etcd. Exactly one of from and to is a list of URLs.
func copyStore(ctx context.Context, from, to string, cluster etcdFlags) error {
	job := &transfer.Transfer{Progress: terminal.ProgressOn(os.Stderr), Folder: from}
	run, urls := job.ToEtcd, &to
	if isURL(from) {
		job.Folder = to
		run, urls = job.ToFolder, &from
	}
	cluster.urls = *urls
	etcd, err := cluster.resolve()
	if err != nil {
		return err
	}
	job.Etcd = storeOptions(etcd)
	*urls = job.Etcd.String() // The messages below name the prefix as well.

	tuneGarbageCollector(0)
	err = run(ctx)
	if err != nil && ctx.Err() != nil {
		return fmt.Errorf("the copy to %s was interrupted: run the same command to start again", to)
	}
	if err != nil {
		return err
	}
	fmt.Printf("Copied %.1f MB from %s to %s. The copy is equal and sound (rows: %d).\n",
		float64(job.Bytes)/1e6, from, to, job.Rows)
	return nil
}
