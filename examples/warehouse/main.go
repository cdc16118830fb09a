// Command warehouse is a small inventory application on Meanwhile, through an ordinary MySQL driver. Given an empty
// database, it follows one part whose moves nobody dated:
//
//	mysql -h 127.0.0.1 -u root -e 'CREATE DATABASE warehouse'
//	go run ./examples/warehouse 'root@tcp(127.0.0.1:3306)/warehouse'
package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"os"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: warehouse 'root@tcp(127.0.0.1:3306)/empty_database'")
	}
	if err := run(context.Background(), os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, source string) (err error) {
	db, err := sql.Open("mysql", source)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	w, err := Create(ctx, db)
	if err != nil {
		return err
	}

	const part = 10527
	locate := func(day string) error {
		places, err := w.Locate(ctx, part, day)
		fmt.Printf("on %s: %+v\n", day, places)
		return err
	}
	err = errors.Join(
		w.AddShelf(ctx, "3A", "2026-01-01"),
		w.AddShelf(ctx, "4A", "2026-01-10"),
		w.Receive(ctx, part, "3A", "2026-01-03"),
		w.Move(ctx, part, "4A", Unknown),
		locate("2026-01-05"), // 4A did not exist yet.
		locate("2026-01-20"),
		w.Count(ctx, part, "4A", "2026-01-15"),
		locate("2026-01-20"),
	)
	if err != nil {
		return err
	}

	// The part was seen on 4A on the 15th, so it cannot be on 3A later without another move.
	err = w.Count(ctx, part, "3A", "2026-01-18")
	if errors.Is(err, ErrImpossible) {
		fmt.Println("refused the count on 3A")
		return nil
	}
	return err
}
