package txn

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/internal/lock"
)

// A claim is the lock on a free key that a row is about to take. InnoDB keeps such a lock in the new row, so it ends if
// the row is refused or undone. With UsesLatestRows ours does too, but only at the end of the client's statement: one
// that starts again must keep the locks that it has waited for.

// NoteClaim says that a lock was taken on a key which no row has.
func (tx *Tx) NoteClaim(grant Grant) {
	if tx.isolation.UsesLatestRows && !tx.statement.Alone && grant.key != "" && grant.before == lock.None {
		tx.claims = append(tx.claims, grant.key)
	}
}

// releaseUnusedClaims unlocks the claimed keys that are not in the write buffer.
func (tx *Tx) releaseUnusedClaims() {
	known := min(tx.usedClaims, len(tx.claims))
	used := slices.DeleteFunc(tx.claims[known:], func(key string) bool {
		if tx.HasWritten([]byte(key)) {
			return false
		}
		tx.locks.Downgrade(key, lock.None)
		return true
	})
	tx.usedClaims = known + len(used)
	tx.claims = tx.claims[:tx.usedClaims]
}
