package witness

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/keycode"
)

// rules requires every fact that a rule's query returns to hold. Those facts are never stored. The rule's join finds
// them again from each row that changes or moves.
type rules struct{}

func (rules) describe() kindInfo { return kindInfo{noun: "rule", messageRank: 3, auditRank: 3} }

func (rules) newChecker(c *candidate) checker {
	return &ruleChecker{candidate: c, rules: c.database.Rules}
}

func (rules) newAuditor(s *Scope) (auditor, error) {
	return ruleAuditor{Scope: s, rules: s.Database.AllRules()}, nil
}

// impliedFact is the fact that a rule states for one match, which is one row of its join. It is its own [Reason].
type impliedFact struct {
	formula
	rule *schema.Rule
	// rowKeys has one key for each source of the rule. The rows are loaded only once the solver needs the fact.
	rowKeys [][]byte
	rows    []*Row
}

type ruleChecker struct {
	baseChecker
	*candidate
	rules []*schema.Rule
	// interned holds one fact for each match, so that none is asserted twice.
	interned map[string]*impliedFact
	// byRow caches factsOn, and byFirstRow caches factsStartingAt.
	byRow, byFirstRow map[*Row][]*impliedFact
}

// checkRow does nothing until the search starts. Before that a join could meet rows whose unknowns have no value yet,
// so new rows are left to checkChange.
func (k *ruleChecker) checkRow(r *Row) error {
	if !k.searchStarted {
		return nil
	}
	implied, err := k.factsOn(r)
	if err != nil {
		return err
	}

	for _, f := range implied {
		if !k.needsAssertion(&f.formula) {
			continue
		}
		k.markPending(r)
		if err := k.assertImplied(f); err != nil {
			return err
		}
	}
	return nil
}

// checkChange checks the matches of the rows that a transaction wrote, or all matches of a rule that is new to them.
func (k *ruleChecker) checkChange(change Change) error {
	for _, rule := range k.rules {
		var changed storage.Scanner = change.Writes
		sources := rule.Sources
		if isNewRule(change, rule) {
			changed, sources = k.view.Base, sources[:1]
		}
		for source := range sources {
			if err := k.checkMatchesOf(changed, rule, source); err != nil {
				return err
			}
		}
	}
	return nil
}

// isNewRule reports whether the witness has not been checked against a rule as it now stands.
func isNewRule(change Change, rule *schema.Rule) bool {
	before, after := change.Before, change.After
	if before == nil || before != after && !after.Calendar.Extends(before.Calendar) {
		return true
	}
	sameColumn := func(a, b schema.Column) bool { return a.Name == b.Name }
	sameRows := func(a, b *schema.Table) bool {
		return a.Rows == b.Rows && slices.EqualFunc(a.Columns, b.Columns, sameColumn)
	}
	return !slices.ContainsFunc(before.Rules, func(old *schema.Rule) bool {
		return old == rule ||
			old.Query == rule.Query && old.Unit == rule.Unit && slices.EqualFunc(old.Sources, rule.Sources, sameRows)
	})
}

func (k *ruleChecker) checkMatchesOf(changed storage.Scanner, rule *schema.Rule, source int) error {
	table := rule.Sources[source]
	return k.eachEncodedRow(changed, table, func(key, value []byte) error {
		k.method = max(k.method, BySeek)
		if value == nil {
			return nil
		}
		cells, err := table.Decode(k.ctx, value)
		if err != nil {
			return err
		}
		return k.eachImplied(rule, source, bytes.Clone(schema.Suffix(key)), cells, func(f *impliedFact) error {
			if f.holds() {
				return nil
			}
			return k.assertImplied(k.intern(f))
		})
	})
}

func (k *ruleChecker) assertRow(r *Row) error {
	implied, err := k.factsOn(r)
	if err != nil {
		return err
	}
	for _, f := range implied {
		if err := k.assertImplied(f); err != nil {
			return err
		}
	}
	return nil
}

func (k *ruleChecker) assertInSubset(r *Row, among *subsetRows) error {
	implied, err := k.factsStartingAt(r)
	for _, f := range implied {
		if among.containsAll(f.rows) {
			k.solver.Require(f.Over(k.pointNamed), label{reason: f})
		}
	}
	return err
}

func (k *ruleChecker) tighten(t *tightening, r *Row) error {
	implied, err := k.factsOn(r)
	for _, f := range implied {
		t.requireFormula(&f.formula)
	}
	return err
}

func (k *ruleChecker) verify(r *Row) (problems []string, err error) {
	err = k.eachImpliedStartingAt(r, func(f *impliedFact) error {
		if !f.holds() {
			problems = append(problems, fmt.Sprintf("rule %s says %s, which does not hold", f.rule.Name, f.String()))
		}
		return nil
	})
	return problems, err
}

func (k *ruleChecker) assertImplied(f *impliedFact) error {
	if err := k.loadRows(f); err != nil {
		return err
	}
	return k.assertFormula(&f.formula, f)
}

func (k *ruleChecker) loadRows(f *impliedFact) error {
	for source := len(f.rows); source < len(f.rowKeys); source++ {
		member, err := k.loadRow(f.rule.Sources[source], f.rowKeys[source])
		if err != nil {
			return err
		}
		f.rows = append(f.rows, member)
	}
	return nil
}

// factsOn returns the facts that have unknowns, and whose match includes a row.
func (k *ruleChecker) factsOn(r *Row) ([]*impliedFact, error) {
	found, cached := k.byRow[r]
	if cached || len(k.rules) == 0 {
		return found, nil
	}

	for _, rule := range k.rules {
		for source, table := range rule.Sources {
			if table != r.Table {
				continue
			}
			err := k.eachImplied(rule, source, r.Key, r.Cells, func(f *impliedFact) error {
				if f.unknowns != nil {
					found = append(found, k.intern(f))
				}
				return nil
			})
			if err != nil {
				return nil, err
			}
		}
	}
	setLazily(&k.byRow, r, found)
	return found, nil
}

// factsStartingAt returns the facts that may fail and whose match starts with a row. Their rows are loaded.
func (k *ruleChecker) factsStartingAt(first *Row) ([]*impliedFact, error) {
	found, cached := k.byFirstRow[first]
	if cached || len(k.rules) == 0 {
		return found, nil
	}

	err := k.eachImpliedStartingAt(first, func(f *impliedFact) error {
		if f.unknowns == nil && f.holds() {
			return nil
		}
		found = append(found, f)
		return k.loadRows(f)
	})
	if err != nil {
		return nil, err
	}
	setLazily(&k.byFirstRow, first, found)
	return found, nil
}

// eachImpliedStartingAt visits the facts whose match starts with a row. Over all rows, that visits each fact once.
func (k *ruleChecker) eachImpliedStartingAt(first *Row, visit func(*impliedFact) error) error {
	for _, rule := range k.rules {
		if rule.Sources[0] != first.Table {
			continue
		}
		if err := k.eachImplied(rule, 0, first.Key, first.Cells, visit); err != nil {
			return err
		}
	}
	return nil
}

// intern returns the one fact that stands for a match.
func (k *ruleChecker) intern(f *impliedFact) *impliedFact {
	id := keycode.AppendBytes(nil, f.rule.Name)
	for _, key := range f.rowKeys {
		id = keycode.AppendBytes(id, key)
	}
	if earlier := k.interned[string(id)]; earlier != nil {
		return earlier
	}
	setLazily(&k.interned, string(id), f)
	return f
}

// eachImplied visits the facts of a rule in which one source has the given row.
func (c *candidate) eachImplied(
	rule *schema.Rule, source int, key []byte, cells sql.Row, visit func(*impliedFact) error,
) error {
	return rule.Join(c.ctx, c.view.Base, source, key, cells, func(match schema.Match) error {
		condition, names, err := rule.Fact(match.Joined)
		if err != nil {
			failure := *sql.CastSQLError(err)
			failure.Message = "In rule '" + rule.Name + "': " + failure.Message
			return &failure
		}
		if condition == nil {
			return nil
		}
		unknowns, err := c.unknownsOfMatch(rule, match, names)
		if err != nil {
			return err
		}
		implied := formula{Condition: *condition, unknowns: unknowns}
		return visit(&impliedFact{formula: implied, rule: rule, rowKeys: slices.Clone(match.Keys)})
	})
}

// unknownsOfMatch looks up the names in an implied fact. A row of the match must mention each, since only a mention
// leads from an unknown that moves back to the match.
func (c *candidate) unknownsOfMatch(rule *schema.Rule, match schema.Match, names []string) ([]*unknown, error) {
	if names == nil {
		return nil, nil
	}
	var mentioned []string
	for source, table := range rule.Sources {
		mentioned = append(mentioned, table.Unknowns(rule.Cells(match.Joined, source))...)
	}

	slices.Sort(names)
	var unknowns []*unknown
	for _, name := range slices.Compact(names) {
		if !slices.Contains(mentioned, name) {
			return nil, sqlerr.Unsupported.New(
				"Rule '%s' makes '%s' out of text, so it cannot follow that unknown: keep it in a TIMEPOINT column",
				rule.Name, name)
		}
		u, err := c.unknown(name)
		if err != nil {
			return nil, err
		}
		unknowns = append(unknowns, u)
	}
	return unknowns, nil
}

type ruleAuditor struct {
	baseAuditor
	*Scope
	rules []*schema.Rule
}

func (a ruleAuditor) newChecker(c *candidate) checker {
	return &ruleChecker{candidate: c, rules: a.rules}
}

func (a ruleAuditor) mayFailAlone(*Row) bool { return len(a.rules) > 0 }

func (a ruleAuditor) findKnownConflicts(to Reporter) error {
	for _, rule := range a.rules {
		if a.EnforcedHold && !rule.NotEnforced {
			continue
		}
		examineIfFalse := func(f *impliedFact) error {
			if holds, decided := f.overOwnPoints().Decided(); holds || !decided {
				return nil
			}
			return to.Examine(addressesOfMatch(rule, f.rowKeys)...)
		}
		err := a.EachRow(a.View, rule.Sources[0], func(first Address, cells sql.Row) error {
			return a.newRowReader().eachImplied(rule, 0, first.Key, cells, examineIfFalse)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (a ruleAuditor) collectRelated(r *Row, into Collector) error {
	for _, rule := range a.rules {
		for source, table := range rule.Sources {
			if table != r.Table {
				continue
			}
			err := rule.Join(a.Ctx, a.View, source, r.Key, r.Cells, func(match schema.Match) error {
				return into.Add(addressesOfMatch(rule, match.Keys)...)
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func addressesOfMatch(rule *schema.Rule, rowKeys [][]byte) []Address {
	addresses := make([]Address, len(rule.Sources))
	for source, table := range rule.Sources {
		addresses[source] = Address{table, rowKeys[source]}
	}
	return addresses
}

func (f *impliedFact) Rows() []*Row         { return f.rows }
func (*impliedFact) constraint() constraint { return rules{} }
func (f *impliedFact) name() string         { return f.rule.Name }

// sentence omits the fact, which reveals cells, unless the user may read all its rows.
func (f *impliedFact) sentence(about rowWording) string {
	rows := strings.Join(append([]string{about.subject}, about.others...), " and ")
	if slices.ContainsFunc(f.rows, func(r *Row) bool { return !about.mayRead(r.Table) }) {
		return fmt.Sprintf("Rule '%s' constrains %s.", f.name(), rows)
	}
	return fmt.Sprintf("For %s, rule '%s' says %s.", rows, f.name(), sqlerr.Shorten(f.String(), maxMessage))
}

func (*impliedFact) headline(conflict conflictSummary) (sqlerr.Code, string) {
	return sqlerr.Violation, conflict.noTimelineFits(cannotAllHold)
}
