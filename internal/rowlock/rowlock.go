// Package rowlock carries a query's locking clause from the parser to the tables that it covers.
//
// The SQL engine drops locking clauses, but passes a table's AS OF text to the database that resolves it. So the parser
// writes a [Clause] there, and the catalog reads it back.
package rowlock

import "strings"

// Strength says whether others may lock the same rows.
type Strength byte

// The strengths. The zero value is no clause.
const (
	ForUpdate Strength = 'u'
	ForShare  Strength = 's'
)

// OnConflict says what a statement does about a row that another transaction has locked.
type OnConflict byte

// The choices.
const (
	Wait OnConflict = iota
	NoWait
	SkipLocked
)

// Clause is a locking clause as it applies to one table or view of a query.
type Clause struct {
	Strength   Strength
	OnConflict OnConflict
	// Name is that of the table or view. The SQL engine passes the clause of a view on to all tables beneath it.
	Name string
}

const prefix = "\x00lock"

// Encode returns the text for AS OF.
func (c Clause) Encode() string {
	return prefix + string([]byte{byte(c.Strength), byte(c.OnConflict)}) + c.Name
}

// Decode reads what Encode returned, and reports false for any other text.
func Decode(text string) (Clause, bool) {
	rest, isClause := strings.CutPrefix(text, prefix)
	if !isClause || len(rest) < 2 {
		return Clause{}, false
	}
	return Clause{Strength: Strength(rest[0]), OnConflict: OnConflict(rest[1]), Name: rest[2:]}, true
}
