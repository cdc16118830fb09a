// Package demo implements meanwhile demo. It runs a fixed story of SQL statements through an ordinary MySQL driver, and
// prints each with the server's real answer. The statements are in story.go.
package demo

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-sql-driver/mysql"
	"github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"
)

// Play connects as root to an empty server, and prints the story to out. It then creates the depot database, which it
// does not print.
func Play(ctx context.Context, address string, out io.Writer) (err error) {
	pool, err := sql.Open("mysql", "root@tcp("+address+")/")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, pool.Close()) }()
	conn, err := pool.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, conn.Close()) }()

	for _, next := range story {
		transcript, err := next.play(ctx, conn)
		if _, writeErr := io.WriteString(out, transcript); err != nil || writeErr != nil {
			return errors.Join(err, writeErr)
		}
	}
	_, err = depot.play(ctx, conn)
	return err
}

// play runs a scene's statements, and returns them with their answers as the mysql client would show them.
func (s scene) play(ctx context.Context, conn *sql.Conn) (transcript string, err error) {
	transcript = "\n-- " + s.comment + "\n"
	for i, statement := range s.statements {
		transcript += "mysql> " + strings.ReplaceAll(statement, "\n", "\n    -> ") + ";\n"
		answer, err := runStatement(ctx, conn, statement)
		refusal, refused := errors.AsType[*mysql.MySQLError](err)
		switch mustRefuse := s.refused && i == len(s.statements)-1; {
		case refused && mustRefuse:
			answer = fmt.Sprintf("ERROR %d (%s): %s", refusal.Number, refusal.SQLState[:], refusal.Message)
		case err != nil:
			return transcript, err
		case mustRefuse:
			return transcript, errors.New("the server accepted a statement that contradicts the rows")
		}
		transcript += answer + "\n"
	}
	return transcript, nil
}

// runStatement returns a statement's result as a table of text, or "OK" if it has no columns.
func runStatement(ctx context.Context, conn *sql.Conn, statement string) (answer string, err error) {
	rows, err := conn.QueryContext(ctx, statement)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	names, err := rows.Columns()
	if len(names) == 0 || err != nil {
		return "OK", err
	}

	grid := table.NewWriter()
	grid.Style().Format.Header = text.FormatDefault
	header := make(table.Row, len(names))
	cells := make([]sql.NullString, len(names))
	targets := make([]any, len(names))
	for i, name := range names {
		header[i], targets[i] = name, &cells[i]
	}
	grid.AppendHeader(header)
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return "", err
		}
		line := make(table.Row, len(cells))
		for i, cell := range cells {
			line[i] = cell.String
			if !cell.Valid {
				line[i] = "NULL"
			}
		}
		grid.AppendRow(line)
	}
	return grid.Render(), rows.Err()
}
