package witness

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
)

// VerifyRow returns the mentions and timeline entries that a stored row must have, and describes each constraint that
// the row violates in the stored witness. The witness is a world if every row has its entries, there are no other
// entries, and no row has a problem.
func VerifyRow(
	ctx *sql.Context, database *schema.Database, from storage.Reader, at Address, cells sql.Row,
) (entries []storage.Write, problems []string, err error) {
	c := newCandidate(ctx, database, from)
	r, err := c.newRow(at.Table, at.Key, cells)
	if err != nil {
		return nil, nil, err
	}

	for _, u := range r.unknowns {
		entries = append(entries, c.mentionEntries(r, u.name, u.value)...)
	}
	if r.hasValidPeriod() {
		for _, s := range r.slots {
			entries = append(entries, storage.Write{Key: s.entryKey(r), Value: s.entryValue(r)})
		}
	}

	err = c.eachChecker(func(kind checker) error {
		found, err := kind.verify(r)
		problems = append(problems, found...)
		return err
	})
	return entries, problems, err
}
