package load

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/client"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

const (
	// One INSERT is sent once it has reached either of these sizes.
	statementRows  = 2000
	statementBytes = 512 << 10

	stagingPrefix  = "_import_"
	cleanupTimeout = time.Minute
)

func (l *loader) qualified(table string) string {
	return client.QuoteName(l.Database) + "." + client.QuoteName(table)
}

// fillExisting inserts all rows in one transaction.
func (l *loader) fillExisting(ctx context.Context) error {
	if err := l.conn.Exec(ctx, "BEGIN"); err != nil {
		return err
	}
	if err := l.send(ctx, l.qualified(l.Table)); err != nil {
		return l.explainFailure(err)
	}
	return l.publish(ctx, "COMMIT")
}

// fillNew creates and fills a staging table, and renames it. After a failure it drops whatever it has created.
func (l *loader) fillNew(ctx context.Context, t table, definition string) (err error) {
	stagingName := stagingPrefix + strings.ToLower(rand.Text())
	staging := l.qualified(stagingName)
	// This drops nothing, but fails early for an account that would be unable to clean up.
	if err := l.conn.Exec(ctx, "DROP TABLE IF EXISTS "+staging); client.ErrorNumber(err) == client.AccessDenied {
		return l.explainFailure(err)
	}

	// The CREATE statements are not interrupted, so that it is always known what there is to clean up.
	uninterruptible := context.WithoutCancel(ctx)
	if !t.hasDatabase {
		if err := l.conn.Exec(uninterruptible, "CREATE DATABASE "+client.QuoteName(l.Database)); err != nil {
			return l.explainFailure(err)
		}
	}
	err = l.conn.Exec(uninterruptible, "CREATE TABLE "+staging+" "+definition)
	if err != nil && t.hasDatabase {
		return l.explainFailure(err) // Nothing has been created.
	}

	if err == nil {
		err = l.send(ctx, staging)
	}
	if err == nil {
		err = l.publish(ctx, "RENAME TABLE "+staging+" TO "+l.qualified(l.Table))
	} else {
		// The user knows the table only by its final name.
		err = errors.New(strings.ReplaceAll(l.explainFailure(err).Error(), stagingName, l.Table))
	}
	if err == nil {
		return nil
	}

	if failure := l.discard(uninterruptible, staging, !t.hasDatabase); failure != nil {
		return fmt.Errorf("%w\nRun DROP TABLE IF EXISTS %s, which failed here: %w", err, staging, failure)
	}
	return err
}

// publish runs the one statement that makes the rows appear. It is not interrupted, so that its outcome is known.
func (l *loader) publish(ctx context.Context, statement string) error {
	if ctx.Err() != nil {
		return l.explainFailure(ctx.Err())
	}
	bar := l.File.Progress.Begin("Committing", 0)
	defer bar.End()
	err := l.conn.Exec(context.WithoutCancel(ctx), statement)
	if err == nil {
		return nil
	}
	if number := client.ErrorNumber(err); number == 0 || number == client.CommitFailed {
		return fmt.Errorf("the server did not say whether it committed, so %s has all of the rows or none: %w",
			l.tableDescription(), err)
	}
	return l.explainFailure(err)
}

// discard drops the staging table. With withDatabase it drops the database too, unless someone else has created a table
// there meanwhile. It opens a new connection, since an interrupt closes the first.
func (l *loader) discard(ctx context.Context, staging string, withDatabase bool) error {
	ctx, cancel := context.WithTimeout(ctx, cleanupTimeout)
	defer cancel()
	conn, err := client.Dial(ctx, l.Server, 0)
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := conn.Exec(ctx, "DROP TABLE IF EXISTS "+staging); err != nil || !withDatabase {
		return err
	}

	inUse := false
	err = conn.Each(ctx, "SHOW TABLES FROM "+client.QuoteName(l.Database), func([]string) error {
		inUse = true
		return nil
	})
	if err != nil || inUse {
		return err
	}
	return conn.Exec(ctx, "DROP DATABASE "+client.QuoteName(l.Database))
}

// explainFailure says that nothing was imported, and adds advice for the errors that have some.
func (l *loader) explainFailure(err error) error {
	advice := ""
	switch client.ErrorNumber(err) {
	case client.TransactionTooLarge:
		if !l.Create {
			advice = "\nSplit the file, or load it into a new table with --create."
		}
	case client.LostRace:
		advice = "\nAnother commit came first: run the import again."
	case client.AccessDenied:
		advice = "\nThe account needs INSERT on the table."
		if l.Create {
			advice = "\n--create needs CREATE, INSERT, ALTER and DROP on the database."
		}
	case client.TimeLimit:
		advice = "\nRaise --solve-timeout."
	case client.Overlap:
		if l.end != nil {
			advice = "\n'meanwhile check' lists the conflicts within a file, and can repair them."
		}
		if l.Create {
			advice += " --not-enforced loads them as they are."
		}
	}
	return fmt.Errorf("nothing was imported: %w%s", err, advice)
}

// batch collects the rows of one INSERT. tuples are the same rows as SQL, and bytes is their total length.
type batch struct {
	rows   []sheet.Row
	tuples []string
	bytes  int
}

// send inserts all rows of the file into a table, in batches.
func (l *loader) send(ctx context.Context, into string) error {
	names := make([]string, len(l.columns))
	for i, c := range l.columns {
		names[i] = client.QuoteName(c.name)
	}
	head := "INSERT INTO " + into + " (" + strings.Join(names, ", ") + ") VALUES "

	var pending batch
	l.loosened = sheet.Tally{} // This pass counts them again.
	err := l.file.Each(ctx, "Loading", func(row sheet.Row) error {
		var problems sheet.Problems
		tuple := "(" + strings.Join(l.literals(row, &problems), ",") + ")"
		if err := problems.Err(); err != nil {
			return err
		}
		pending.rows = append(pending.rows, sheet.Row{Line: row.Line, Cells: slices.Clone(row.Cells)})
		pending.tuples = append(pending.tuples, tuple)
		pending.bytes += len(tuple)
		if len(pending.rows) < statementRows && pending.bytes < statementBytes {
			return nil
		}
		full := pending
		pending = batch{}
		return l.insert(ctx, head, full.rows, full.tuples)
	})
	if err != nil || pending.rows == nil {
		return err
	}
	return l.insert(ctx, head, pending.rows, pending.tuples)
}

// insert runs one INSERT. If the server refuses it, insert bisects the rows to find the line at fault. That relies on a
// failed statement being rolled back completely.
func (l *loader) insert(ctx context.Context, head string, rows []sheet.Row, tuples []string) error {
	err := l.conn.Exec(ctx, head+strings.Join(tuples, ","))
	switch number := client.ErrorNumber(err); {
	case number == client.TransactionTooLarge && l.Create && len(rows) > 1:
		err = nil // In a new table each statement is its own transaction, so the halves may fit.
	case slices.Contains(nonRowErrors, number):
		return err
	case len(rows) == 1:
		return fmt.Errorf("the server refused %s: %w", l.describeRefusedCell(rows[0], err), err)
	}

	half := len(rows) / 2
	if firstErr := l.insert(ctx, head, rows[:half], tuples[:half]); firstErr != nil {
		return firstErr
	}
	return cmp.Or(l.insert(ctx, head, rows[half:], tuples[half:]), err)
}

// nonRowErrors are the error numbers that no particular row causes. 0 stands for success, or a lost connection.
var nonRowErrors = []uint16{
	0, client.StoreFull, client.AccessDenied, client.CommitFailed, client.TransactionTooLarge, client.LostRace,
	client.SnapshotGone, client.StoreUnavailable, client.TimeLimit,
}

// describeRefusedCell returns the cell that the server's message is about, or else the whole line.
func (l *loader) describeRefusedCell(row sheet.Row, refusal error) string {
	message := refusal.Error()
	isOverlap := client.ErrorNumber(refusal) == client.Overlap
	for _, c := range l.columns {
		cell := l.file.Cell(row, c.source.Index)
		namesColumn := !isOverlap && strings.Contains(message, "column '"+c.name+"'")
		namesValue := c.family == otherFamily && cell.Value != "" && strings.Contains(message, " "+cell.Value+" ")
		if namesColumn || namesValue {
			return cell.String()
		}
	}
	return fmt.Sprintf("line %d (%s)", row.Line, terminal.QuoteAll(row.Cells))
}
