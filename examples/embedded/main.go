// Command embedded uses both parts of the Go API. It starts a server in its own process and asks when a delivery can
// have arrived, and then asks the solver the same directly. Its tests show how to give each test a server of its own.
//
//	go run -tags gms_pure_go ./examples/embedded
package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"os"

	_ "github.com/go-sql-driver/mysql"

	"github.com/meanwhiledb/meanwhile/server"
	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

func main() {
	ctx := context.Background()
	if err := errors.Join(askServer(ctx), askSolver(ctx)); err != nil {
		log.Fatal(err)
	}
}

// askServer stores two facts in a temporary server, and asks in SQL for the possible days of the arrival.
func askServer(ctx context.Context) (err error) {
	dir, err := os.MkdirTemp("", "embedded")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	running, err := server.Start(server.Config{DataDir: dir, Address: "127.0.0.1:0"})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, running.Shutdown(ctx)) }()

	db, err := sql.Open("mysql", fmt.Sprintf("root@tcp(%s)/?multiStatements=true", running.Addr()))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	var days string
	err = db.QueryRowContext(ctx, `CREATE DATABASE shop; USE shop; CREATE TABLE known (fact TIMEFACT(INTEGER));
		INSERT INTO known VALUES ('?left BETWEEN 3 AND 5'), ('?arrived - ?left BETWEEN 2 AND 4');
		SELECT POSSIBLE_TIMES('?arrived')`).Scan(&days)
	fmt.Println("server:", days)
	return err
}

// askSolver states the same facts as a constraint network, and tightens that by path consistency.
func askSolver(ctx context.Context) error {
	network := tcsp.NewNetwork()
	left, arrived := network.AddPoint(), network.AddPoint()
	network.Constrain(left, tcsp.Origin, ranges.Between(3, 5))
	network.Constrain(arrived, left, ranges.Between(2, 4))
	_, err := network.Tighten(ctx, tcsp.PC)
	fmt.Println("reasoner:", network.Gaps(arrived, tcsp.Origin))
	return err
}
