package main

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/go-sql-driver/mysql"
)

// connection is the driver's own connection. A pool, or a context that can be cancelled, would use CPU time that the
// servers on the same machine need.
type connection interface {
	driver.Conn
	driver.ExecerContext
	driver.QueryerContext
}

const maxConnections = 16

// stays is a table in which the nth stay of each item starts at hour 2n, and ends an hour later or at an unknown time.
type stays struct {
	connections []connection
	// unknownEnds makes every end an unknown, which only a TIMEPOINT column can hold.
	unknownEnds bool
	// counts holds the number of stays of each item.
	counts []int
	// loaded is the number of stays that each item got in the initial load.
	loaded int
}

func (s *stays) connect(ctx context.Context, address string) error {
	config := mysql.NewConfig()
	config.User = "root"
	config.Addr = address
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return err
	}

	for len(s.connections) < maxConnections {
		opened, err := connector.Connect(ctx)
		if err != nil {
			return err
		}
		s.connections = append(s.connections, opened.(connection))
	}
	return nil
}

func (s *stays) close() (err error) {
	for _, c := range s.connections {
		err = errors.Join(err, c.Close())
	}
	return err
}

func execute(c connection, statements ...string) (err error) {
	for i := 0; i < len(statements) && err == nil; i++ {
		_, err = c.ExecContext(context.Background(), statements[i], nil)
	}
	return err
}

// create replaces the database with one that holds an empty table, and selects it on every connection.
func (s *stays) create(database, timeType string) error {
	createTable := fmt.Sprintf("CREATE TABLE %s.stay (item INT NOT NULL, place INT NOT NULL, "+
		"s %s NOT NULL, e %[2]s NOT NULL, PERIOD FOR valid (s, e), PRIMARY KEY (item, valid WITHOUT OVERLAPS))",
		database, timeType)
	err := execute(s.connections[0], "DROP DATABASE IF EXISTS "+database, "CREATE DATABASE "+database, createTable)
	for _, c := range s.connections {
		err = errors.Join(err, execute(c, "USE "+database))
	}
	return err
}

func hour(n int) string {
	return time.Date(2000, time.January, 1, n, 0, 0, 0, time.UTC).Format(time.DateTime)
}

const places = 500

// The formats of a stay: as a row of an INSERT, and as a line of a file for LOAD DATA.
const (
	asRow  = "(%d, %d, '%s', '%s')"
	asLine = "%d\t%d\t%s\t%s\n"
)

// next counts one more stay of an item, and returns it in the given format.
func (s *stays) next(item int, format string) string {
	n := s.counts[item]
	s.counts[item]++

	end := "?"
	if !s.unknownEnds {
		end = hour(2*n + 1)
	}
	return fmt.Sprintf(format, item, n%places, hour(2*n), end)
}

// load fills the table item by item, with INSERTs or from files. It returns the time that the server took.
func (s *stays) load(items, each int, format string) (time.Duration, error) {
	const rowsPerInsert, rowsPerFile = 10_000, 100_000
	s.counts = make([]int, items)
	s.loaded = each

	var rows, statements []string
	for row := range items * each {
		rows = append(rows, s.next(row/each, format))
		last := row == items*each-1
		if format == asRow && (last || len(rows) == rowsPerInsert) {
			statements = append(statements, "INSERT INTO stay VALUES "+strings.Join(rows, ","))
			rows = rows[:0]
		} else if last || len(rows) == rowsPerFile {
			name, contents := fmt.Sprint(row), strings.Join(rows, "")
			mysql.RegisterReaderHandler(name, func() io.Reader { return strings.NewReader(contents) })
			defer mysql.DeregisterReaderHandler(name)
			statements = append(statements, "LOAD DATA LOCAL INFILE 'Reader::"+name+"' INTO TABLE stay")
			rows = rows[:0]
		}
	}

	start := time.Now()
	err := execute(s.connections[0], statements...)
	return time.Since(start), err
}

// work runs one statement about an item.
type work func(s *stays, c connection, item int) error

func commitNextStay(s *stays, c connection, item int) error {
	return execute(c, "INSERT INTO stay VALUES "+s.next(item, asRow))
}

// askWhere asks for the place at an instant within a known stay, and checks the answer.
func askWhere(s *stays, c connection, item int) (err error) {
	n := rand.IntN(s.loaded)
	query := fmt.Sprintf("SELECT place FROM stay WHERE item = %d AND s <= '%s' AND e > '%[2]s'", item, hour(2*n))
	rows, err := c.QueryContext(context.Background(), query, nil)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()

	cells := make([]driver.Value, 1)
	if err := rows.Next(cells); err != nil || cells[0] != int64(n%places) || !errors.Is(rows.Next(cells), io.EOF) {
		return errors.Join(err, fmt.Errorf("stay %d of item %d was not found alone", n, item))
	}
	return nil
}

// rate repeats some work on several connections for a length of time, and returns the statements per second. Each
// connection has its own items, so they never conflict.
func (s *stays) rate(do work, connections int, length time.Duration) (float64, error) {
	done, failures := make([]int, connections), make([]error, connections)
	var group sync.WaitGroup
	start := time.Now()
	for i, c := range s.connections[:connections] {
		group.Go(func() {
			for ; time.Since(start) < length && failures[i] == nil; done[i]++ {
				failures[i] = do(s, c, rand.IntN(len(s.counts)/connections)*connections+i)
			}
		})
	}
	group.Wait()

	total := 0
	for _, count := range done {
		total += count
	}
	return float64(total) / time.Since(start).Seconds(), errors.Join(failures...)
}
