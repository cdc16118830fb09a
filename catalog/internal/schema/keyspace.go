package schema

import (
	"strings"

	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

const (
	databaseMark byte = 1 + iota
	spaceMark
	sequenceMark
	accountsMark
	unownedMark
	settingMark
)

// hiddenMark begins the name of a hidden database, which holds temporary tables. No name that a user gives contains it.
const hiddenMark = "\x00"

// HiddenName returns the name of the hidden database that holds one connection's temporary tables in a database.
func HiddenName(connection, database string) string {
	return hiddenMark + connection + hiddenMark + database
}

// ConnectionOf returns the connection in the name of a hidden database.
func ConnectionOf(hidden string) string {
	connection, _, _ := strings.Cut(strings.TrimPrefix(hidden, hiddenMark), hiddenMark)
	return connection
}

// HiddenSpan holds the descriptors of a connection's hidden databases, or of every connection's if connection is "".
func HiddenSpan(connection string) storage.Span {
	return storage.PrefixSpan(DatabaseKey(hiddenMark + connection))
}

// Space is a numbered key prefix that holds one table, index or timeline. The number 0 means that there is none.
type Space uint64

// KeyRoom is the capacity, in bytes, with which a key is allocated. Most keys fit in it.
const KeyRoom = 48

// Key returns the space's prefix followed by the parts, with room to append.
func (s Space) Key(parts ...[]byte) []byte {
	key := keycode.AppendUint(append(make([]byte, 0, KeyRoom), spaceMark), uint64(s))
	for _, part := range parts {
		key = append(key, part...)
	}
	return key
}

// Span holds the whole space.
func (s Space) Span() storage.Span { return storage.PrefixSpan(s.Key()) }

// Suffix returns a key of any space without the space's prefix.
func Suffix(key []byte) []byte { return key[2+key[1]:] }

// DatabaseKey returns the key of a database's descriptor.
func DatabaseKey(name string) []byte { return append([]byte{databaseMark}, strings.ToLower(name)...) }

// DatabasesSpan holds the descriptors of all databases but the hidden ones.
func DatabasesSpan() storage.Span {
	return storage.Span{Start: HiddenSpan("").End, End: []byte{databaseMark + 1}}
}

// DatabaseAt returns the name, in lower case, of the database whose descriptor has the given key.
func DatabaseAt(key []byte) string { return string(key[1:]) }

// SpacesSpan holds the contents of all spaces.
func SpacesSpan() storage.Span { return storage.PrefixSpan([]byte{spaceMark}) }

// WholeSpan holds every key but the leases.
func WholeSpan() storage.Span { return storage.Span{Start: []byte{0}, End: []byte{0xff}} }

// SpaceOf returns the space that a key lies in, or that it marks (see [Space.UnownedMarkKey]). It returns 0 for any
// other key.
func SpaceOf(key []byte) Space {
	if len(key) < 2 || key[0] != spaceMark && key[0] != unownedMark {
		return 0
	}
	number, _, err := keycode.Uint(key[1:])
	if err != nil {
		return 0
	}
	return Space(number)
}

// UnownedMarkKey returns the key that marks a space which no descriptor names, because it is being backfilled or
// deleted.
func (s Space) UnownedMarkKey() []byte { return keycode.AppendUint([]byte{unownedMark}, uint64(s)) }

// UnownedMarksSpan holds the marks of all spaces that no descriptor names.
func UnownedMarksSpan() storage.Span { return storage.PrefixSpan([]byte{unownedMark}) }

// SequenceKey returns the key of a sequence's high-water mark.
func SequenceKey(id Space) []byte { return keycode.AppendUint([]byte{sequenceMark}, uint64(id)) }

// AccountsKey returns the key under which the accounts and their grants are stored.
func AccountsKey() []byte { return []byte{accountsMark} }

// SettingKey returns the key of a persisted global variable, whose name is in lower case.
func SettingKey(name string) []byte { return append([]byte{settingMark}, name...) }

// SettingsSpan holds all persisted global variables.
func SettingsSpan() storage.Span { return storage.PrefixSpan([]byte{settingMark}) }

// SettingAt returns the name of the persisted global variable that has the given key.
func SettingAt(key []byte) string { return string(key[1:]) }

// LeaseKind is what a lease is for. Its value is part of the stored format.
type LeaseKind byte

// The kinds of lease. They protect a backfill, a write gate, a named lock, the deletion of dropped spaces, and a
// connection's temporary tables. A lease has the name of what it protects, with two exceptions: a backfill's name is a
// text that the marks of its spaces hold, and the one SweepLease has an empty name.
const (
	BackfillLease    LeaseKind = 'd'
	GateLease        LeaseKind = 'g'
	LockLease        LeaseKind = 'l'
	SweepLease       LeaseKind = 's'
	TemporariesLease LeaseKind = 't'
)

const leaseMark = "\xff\x01"

// Key returns the key of the lease that has this kind and a name.
func (k LeaseKind) Key(name string) []byte {
	return append(append([]byte(leaseMark), byte(k)), name...)
}

// LeasesSpan holds all leases.
func LeasesSpan() storage.Span { return storage.PrefixSpan([]byte(leaseMark)) }
