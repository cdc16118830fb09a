// Package schema describes databases and tables, and says where their data lies in the key space.
//
// # Model
//
// Each object has two forms. Its descriptor (descriptor.go, column.go) is the JSON that is stored, and refers to
// columns and tables by name. Its resolved form ([Database], [Table], [Rule]) has positions, types and pointers in
// place of the names, and is what the rest of the catalog works with. Start reading at descriptor.go, and then
// table.go.
//
// # Invariants
//
//  1. A resolved object is shared between connections and never changes. A change of schema makes a new revision.
//  2. Each change to a database's objects also changes the database's descriptor. One read of that descriptor therefore
//     tells whether a revision in the [Cache] is current.
//  3. A [Space] number is never used twice. To drop or rebuild anything is to change a descriptor and delete one range.
//  4. The JSON names, the kinds and the key layout are part of the stored format, and must not change.
//
// # Key layout
//
//	key                     value
//	0x01 name               a database's descriptor
//	0x02 space ...          the contents of a space
//	0x03 sequence           the first AUTO_INCREMENT value that no server has reserved
//	0x04                    the accounts
//	0x05 space              the name of a lease, if any; marks a space that is being backfilled or deleted
//	0xff 0x01 kind, name    a lease, which exists only in a shared store and is never copied
//
// A space holds one of the following. Mentions and timelines are the witness, and belong to package check.
//
//	space      key                               value
//	database   kind, name                        the descriptor of a table or of any other object
//	rows       row key                           the row
//	index      columns [row key]                 the row key, which is also in the key unless the index is unique
//	mentions   unknown, row key                  the unknown's value in the witness
//	           0xff, unknown, row key            the same again, if that value lies outside the years 1 to 9999
//	timeline   group [class] start, row key      the end, and the columns that must differ
//
// A row key is the encoded primary key. If that is temporal, a generated row ID follows it. If there is no primary key,
// the row ID stands alone.
package schema
