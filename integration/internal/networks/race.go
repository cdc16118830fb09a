package networks

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
)

// timeLimit is what each side gets for one network.
const timeLimit = time.Minute

// Race times the COMMIT of a family's network, and Z3's check of the same problem. It fails if their verdicts differ,
// or if the server's world breaks a constraint. It needs the z3 command, and a user who may create databases.
func Race(ctx context.Context, db *sql.DB, family Family, seed uint64) (ours, z3 time.Duration, err error) {
	n, err := family.Generate(ctx, seed)
	if err != nil {
		return 0, 0, err
	}
	expected, z3, err := n.checkWithZ3(ctx)
	if err != nil {
		return 0, 0, err
	}

	outcome, err := n.Commit(ctx, db)
	accepted := outcome.Refusal == nil
	if err == nil && (accepted != expected || accepted && !n.HoldsIn(outcome.World)) {
		err = fmt.Errorf("%s %d: z3 says that a world exists: %t; the server gave %v", family, seed, expected, outcome)
	}
	return outcome.Took, z3, err
}

// Outcome is the result of committing a network.
type Outcome struct {
	Took time.Duration
	// Refusal is the error which says that there is no world. If it is nil, World holds the answers of SCENARIO.
	Refusal *mysql.MySQLError
	World   map[string]int64
}

// Commit loads the network in one transaction, into a database of its own, and commits it.
func (n *Network) Commit(ctx context.Context, db *sql.DB) (Outcome, error) {
	load := []string{"BEGIN"}
	if stays := n.stayRows(); stays != nil {
		load = append(load, "INSERT INTO stay VALUES "+strings.Join(stays, ", "))
	}
	load = append(load, `INSERT INTO known VALUES ("`+strings.Join(n.facts, `"), ("`)+`")`)
	return timeInNewDatabase(ctx, db, load, []string{"COMMIT"})
}

// CommitRowByRow is like Commit, but uses a transaction for each row. It stops at the first that is refused.
func (n *Network) CommitRowByRow(ctx context.Context, db *sql.DB) (Outcome, error) {
	var inserts []string
	for _, row := range n.stayRows() {
		inserts = append(inserts, "INSERT INTO stay VALUES "+row)
	}
	for _, fact := range n.facts {
		inserts = append(inserts, `INSERT INTO known VALUES ("`+fact+`")`)
	}
	return timeInNewDatabase(ctx, db, nil, inserts)
}

func (n *Network) stayRows() (rows []string) {
	for _, s := range n.stays {
		rows = append(rows, fmt.Sprintf("(%d, '?%s', '?%s')", s.item, s.start, s.end))
	}
	return rows
}

// timeInNewDatabase runs the load statements in a new database, times the commits, and drops the database.
func timeInNewDatabase(ctx context.Context, db *sql.DB, load, commits []string) (outcome Outcome, err error) {
	conn, err := db.Conn(ctx)
	if err != nil {
		return outcome, err
	}
	run := func(statements ...string) (err error) {
		for i := 0; i < len(statements) && err == nil; i++ {
			_, err = conn.ExecContext(ctx, statements[i])
		}
		return err
	}

	database := "network_" + strings.ToLower(rand.Text())
	defer func() {
		err = errors.Join(err, run("ROLLBACK", "DROP DATABASE IF EXISTS "+database))
		// Close the connection instead of returning it to the pool, because its database is gone.
		_ = conn.Raw(func(any) error { return driver.ErrBadConn })
	}()
	createDatabase := []string{"CREATE DATABASE " + database, "USE " + database}
	if err := run(slices.Concat(createDatabase, setUp, load)...); err != nil {
		return outcome, err
	}

	start := time.Now()
	err = run(commits...)
	outcome.Took = time.Since(start)

	const overlap, violation = 1062, 4025
	refusal, fromServer := errors.AsType[*mysql.MySQLError](err)
	if fromServer && (refusal.Number == overlap || refusal.Number == violation) {
		outcome.Refusal = refusal
		return outcome, nil
	}
	if err == nil {
		outcome.World, err = scenario(ctx, conn)
	}
	return outcome, err
}

var setUp = []string{
	`CREATE TABLE stay (item INT, s TIMEPOINT(INTEGER), e TIMEPOINT(INTEGER),
		PERIOD FOR valid (s, e), UNIQUE (item, valid WITHOUT OVERLAPS))`,
	"CREATE TABLE known (fact TIMEFACT)",
	fmt.Sprint("SET meanwhile_solve_timeout = ", timeLimit.Milliseconds()),
}

// scenario reads one world from the server.
func scenario(ctx context.Context, conn *sql.Conn) (_ map[string]int64, err error) {
	rows, err := conn.QueryContext(ctx, "SELECT name, SCENARIO(name) FROM UNKNOWNS()")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()

	world := map[string]int64{}
	for rows.Next() {
		var name string
		var instant int64
		if err := rows.Scan(&name, &instant); err != nil {
			return nil, err
		}
		world[name] = instant
	}
	return world, rows.Err()
}
