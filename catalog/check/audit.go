package check

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

// audit finds conflicts. First come all that known instants make by themselves, and then, one component at a time,
// enough of the others that the rows left agree.
type audit struct {
	*scope
	// sound says that the enforced constraints leave a world, so that no conflict is of those alone.
	sound bool
	// reported holds the conflicts so far, by their rows.
	reported map[string]bool
	report   func(*Violation) error
}

// Audit reports the conflicts among a transaction's rows, under all constraints, enforced or not.
func Audit(ctx *sql.Context, change Change, budget *Budget, report func(*Violation) error) error {
	a, err := newAudit(ctx, change, budget)
	if a == nil || err != nil {
		return err
	}
	return a.run(report)
}

// newAudit returns nil if there can be no conflict.
func newAudit(ctx *sql.Context, change Change, budget *Budget) (*audit, error) {
	_, err := Settle(ctx, change, budget)
	if _, refused := errors.AsType[*Violation](err); err != nil && !refused || err == nil && change.After.EnforcesAll() {
		return nil, err
	}
	a := &audit{sound: err == nil, reported: map[string]bool{}}
	a.scope, err = newScope(ctx, change, budget)
	return a, err
}

func (a *audit) run(report func(*Violation) error) error {
	a.report = report
	for _, table := range a.database.Temporal {
		for _, key := range table.TemporalKeys {
			if a.sound && !key.Temporal.NotEnforced {
				continue
			} else if err := a.overlapsUnder(table, key); err != nil {
				return err
			}
		}
	}
	for _, find := range []func() error{a.falseFacts, a.falseMatches, a.orphans, a.uncertain} {
		if err := find(); err != nil {
			return err
		}
	}
	return nil
}

// list reports a conflict in which no row is needless, unless its rows have been reported together.
func (a *audit) list(reasons []reason) error {
	if err := a.ctx.Err(); err != nil {
		return err
	}
	var ids []string
	for _, member := range rowsOf(reasons) {
		ids = append(ids, member.address().id())
		a.absent[ids[len(ids)-1]] = true
	}
	slices.Sort(ids)
	var key []byte
	for _, id := range ids {
		key = keycode.AppendBytes(key, id)
	}
	if !a.reported[string(key)] {
		a.reported[string(key)] = true
		return a.report(&Violation{reasons: reasons})
	}
	return nil
}

// examine reports a conflict among some rows, if they have one.
func (a *audit) examine(t *trial, rows []*row) (found bool, err error) {
	reasons, found, err := t.refute(rows)
	if found {
		if reasons, err = t.shrink(reasons); err == nil {
			err = a.list(reasons)
		}
	}
	return found, err
}

func (a *audit) examineAt(members ...address) error {
	t, rows, err := a.alone(members)
	if err != nil {
		return err
	}
	_, err = a.examine(t, rows)
	return err
}

// overlapsUnder finds all pairs of known periods that a key forbids, from its index alone. That lists each group by
// end, so a row overlaps just those before it that end after its start.
func (a *audit) overlapsUnder(table *schema.Table, key *schema.Key) error {
	type earlier struct {
		end      int64
		from, to int
	}
	var group, rowKeys []byte
	var members []earlier
	exempt, period, count := false, key.Parts[len(key.Parts)-1].KeyColumn, 0
	return storage.Each(a.view, table.EntriesOf(key).Span(), storage.Ascending, func(entry, value []byte) (_ bool, err error) {
		if count++; count%1024 == 0 && a.ctx.Err() != nil {
			return false, a.ctx.Err()
		} else if len(group) == 0 || !bytes.HasPrefix(entry, group) {
			var rest []byte
			if rest, exempt, err = key.Timeline.Equal.Skip(schema.Suffix(entry)); err != nil {
				return false, err
			}
			group, members, rowKeys = append(group[:0], entry[:len(entry)-len(rest)]...), members[:0], rowKeys[:0]
		}
		end, endKnown, rest, endErr := period.Instant(entry[len(group):])
		start, startKnown, _, err := period.Instant(rest)
		if err = cmp.Or(endErr, err); exempt || !endKnown || !startKnown || err != nil {
			return true, err
		}
		rowKey, first := table.RowKeyAt(key, entry, value), len(members)
		for first > 0 && members[first-1].end > start {
			first--
		}
		for i := first; i < len(members) && err == nil; i++ {
			err = a.overlap(key, address{table, bytes.Clone(rowKeys[members[i].from:members[i].to])}, address{table, bytes.Clone(rowKey)})
		}
		members, rowKeys = append(members, earlier{end, len(rowKeys), len(rowKeys) + len(rowKey)}), append(rowKeys, rowKey...)
		return true, err
	})
}

// overlap reports two rows whose known periods overlap, if the key excludes them.
func (a *audit) overlap(key *schema.Key, first, second address) error {
	r := newRepair(a.ctx, a.database, a.view)
	one, err := r.read(first.table, first.key)
	if err != nil {
		return err
	}
	other, err := r.read(second.table, second.key)
	if err != nil {
		return err
	} else if excluded, err := Excludes(a.ctx, key.Timeline, one.cells, other.cells); !excluded || err != nil {
		return cmp.Or(err, a.ctx.Err())
	} else if one.facts != nil || other.facts != nil || a.rules != nil || a.foreign != nil {
		return a.examineAt(first, second) // One may fail alone.
	}
	return a.list([]reason{{key: key.Timeline, a: other, b: one}})
}

// falseFacts finds the uncommitted facts that fail by themselves.
func (a *audit) falseFacts() error {
	for _, table := range a.database.Temporal {
		if a.sound || table.Facts == nil {
			continue
		} else if err := a.eachRow(a.writes, table, func(at address, _ sql.Row) error { return a.examineAt(at) }); err != nil {
			return err
		}
	}
	return nil
}

// falseMatches finds the facts without unknowns that rules imply and that fail.
func (a *audit) falseMatches() error {
	for _, rule := range a.rules {
		if a.sound && !rule.NotEnforced {
			continue
		}
		err := a.eachRow(a.view, rule.Sources[0], func(first address, cells sql.Row) error {
			return newRepair(a.ctx, a.database, a.view).eachImplied(rule, 0, first.key, cells, func(implied *fact) error {
				if holds, decided := implied.numbered().Decided(); holds || !decided {
					return nil
				}
				members := make([]address, len(rule.Sources))
				for i, table := range rule.Sources {
					members[i] = address{table, implied.rowKeys[i]}
				}
				return a.examineAt(members...)
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// orphans finds the known children that known parents leave uncovered.
func (a *audit) orphans() error {
	for _, key := range a.foreign {
		if a.sound && key.enforced {
			continue
		}
		err := a.eachRow(a.view, key.Child, func(at address, cells sql.Row) error {
			r := newRepair(a.ctx, a.database, a.view)
			period, known, err := PeriodOf(a.ctx, key.Child, cells)
			if !known || err != nil {
				return err
			}
			members, err := a.familyOf(key, key.Children, cells)
			if members == nil || err != nil {
				return err
			} else if err := a.refresh(r, key, members); err != nil || members.uncertain != nil ||
				slices.ContainsFunc(members.known, func(p piece) bool { return p.start.fixed <= period.start && period.end <= p.end.fixed }) {
				return err
			}
			return a.examineAt(at)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// uncertain examines the component of each row that mentions an unknown.
func (a *audit) uncertain() error {
	done := map[string]bool{}
	visit := func(seed address) error {
		if done[seed.id()] {
			return nil
		}
		c, err := a.componentOf(nil, seed)
		if err != nil {
			return err
		}
		for _, centre := range c.centres {
			done[centre.address().id()] = true
		}
		for found := true; found && err == nil; {
			c.rows = slices.DeleteFunc(c.rows, func(member *row) bool { return a.absent[member.address().id()] })
			found, err = a.examine(c.trial, c.rows)
		}
		return err
	}
	for _, table := range a.database.Temporal {
		err := storage.Each(a.view, table.Mentions.Span(), storage.Ascending, func(mention, _ []byte) (bool, error) {
			_, rowKey := splitMentionKey(mention)
			if _, rewritten := a.writes.Lookup(table.Rows.Key(rowKey)); rewritten {
				return true, nil
			}
			return true, visit(address{table, bytes.Clone(rowKey)})
		})
		if err == nil {
			err = a.eachRow(a.writes, table, func(at address, cells sql.Row) error {
				if table.Unknowns(cells) == nil {
					return nil
				}
				return visit(at)
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}
