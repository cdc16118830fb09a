package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"

	"github.com/meanwhiledb/meanwhile/server"
)

func runOnNewServer(ctx context.Context) (err error) {
	dir, err := os.MkdirTemp("", "warehouse")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	running, err := server.Start(server.Config{DataDir: dir, Address: "127.0.0.1:0"})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, running.Shutdown(ctx)) }()
	source := fmt.Sprintf("root@tcp(%s)/", running.Addr())
	db, err := sql.Open("mysql", source)
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, "CREATE DATABASE warehouse")
	return errors.Join(err, db.Close(), run(ctx, source+"warehouse"))
}

func Example() {
	if err := runOnNewServer(context.Background()); err != nil {
		fmt.Println(err)
	}
	// Output:
	// on 2026-01-05: [{Shelf:3A Certain:true}]
	// on 2026-01-20: [{Shelf:3A Certain:false} {Shelf:4A Certain:false}]
	// on 2026-01-20: [{Shelf:4A Certain:true}]
	// refused the count on 3A
}
