package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/go-sql-driver/mysql"
)

// Unknown stands for a day that nobody knows. The server creates a new unknown each time it is used.
const Unknown = "?"

var schema = []string{
	`CREATE TABLE shelf (name VARCHAR(8), s TIMEPOINT(DAY), e TIMEPOINT, PERIOD FOR open (s, e),
		PRIMARY KEY (name, open WITHOUT OVERLAPS))`,
	// A part is in one place at a time, and that shelf exists throughout the stay.
	`CREATE TABLE stay (part INT, shelf VARCHAR(8) NOT NULL, s TIMEPOINT, e TIMEPOINT, PERIOD FOR valid (s, e),
		PRIMARY KEY (part, valid WITHOUT OVERLAPS),
		CONSTRAINT on_a_shelf FOREIGN KEY (shelf, PERIOD valid) REFERENCES shelf (name, PERIOD open))`,
	`CREATE TABLE sighting (part INT, shelf VARCHAR(8), day DATE, PRIMARY KEY (part, day))`,
	// A part that was counted on one shelf was on no other that day.
	`CREATE RULE as_counted AS SELECT FACT(NOT OVERLAP(c.day, PERIOD(t.s, t.e)))
		FROM sighting c JOIN stay t ON t.part = c.part AND t.shelf <> c.shelf`,
}

// ErrImpossible wraps the server's refusal of a record that contradicts the others.
var ErrImpossible = errors.New("that cannot be")

// Warehouse records where parts are. Days are written 2026-01-31, or Unknown.
type Warehouse struct{ db *sql.DB }

// Create makes the tables in an empty database.
func Create(ctx context.Context, db *sql.DB) (*Warehouse, error) {
	for _, statement := range schema {
		if _, err := db.ExecContext(ctx, statement); err != nil {
			return nil, err
		}
	}
	return &Warehouse{db}, nil
}

// AddShelf records a shelf that exists from a day on.
func (w *Warehouse) AddShelf(ctx context.Context, shelf, day string) error {
	return w.write(ctx, "INSERT INTO shelf VALUES (?, ?, 'infinity')", shelf, day)
}

// Receive puts a new part on a shelf, where it stays until it is moved.
func (w *Warehouse) Receive(ctx context.Context, part int, shelf, day string) error {
	return w.write(ctx, "INSERT INTO stay VALUES (?, ?, ?, 'infinity')", part, shelf, day)
}

// Move ends a part's current stay on a day, and starts one on another shelf.
func (w *Warehouse) Move(ctx context.Context, part int, shelf, day string) error {
	return w.write(ctx, `UPDATE stay FOR PORTION OF valid FROM ? TO 'infinity'
		SET shelf = ? WHERE part = ? AND e = 'infinity'`, day, shelf, part)
}

// Count records that a part was seen on a shelf on a known day. That narrows the unknown days of its moves.
func (w *Warehouse) Count(ctx context.Context, part int, shelf, day string) error {
	return w.write(ctx, "INSERT INTO sighting VALUES (?, ?, ?)", part, shelf, day)
}

// write runs one statement. The server refuses it unless the unknown days can still have values that satisfy all the
// constraints.
func (w *Warehouse) write(ctx context.Context, statement string, args ...any) error {
	const integrityViolation = "23000"
	result, err := w.db.ExecContext(ctx, statement, args...)
	if refusal, is := errors.AsType[*mysql.MySQLError](err); is && string(refusal.SQLState[:]) == integrityViolation {
		return fmt.Errorf("%w: %s", ErrImpossible, refusal.Message)
	}
	if err != nil {
		return err
	}
	if changed, err := result.RowsAffected(); changed > 0 || err != nil {
		return err
	}
	return errors.New("no such part, or it is there already")
}

// Place is a shelf on which a part may have been.
type Place struct {
	Shelf   string
	Certain bool
}

// Locate returns the shelves on which a part may have been on a day.
func (w *Warehouse) Locate(ctx context.Context, part int, day string) (places []Place, err error) {
	rows, err := w.db.QueryContext(ctx, `SELECT shelf, CERTAINLY(OVERLAP(?, PERIOD(s, e))) FROM stay
		WHERE part = ? AND POSSIBLY(OVERLAP(?, PERIOD(s, e))) ORDER BY shelf`, day, part, day)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	for rows.Next() {
		var place Place
		if err := rows.Scan(&place.Shelf, &place.Certain); err != nil {
			return nil, err
		}
		places = append(places, place)
	}
	return places, rows.Err()
}
