package integration

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// This file holds the model of the brute-force tests: a few rows over a few instants and unknowns, so small that
// every world can be listed. The tests make random changes to both the model and a server, and compare them.

const (
	// The known instants of the model are 0 to lastInstant.
	lastInstant  = 5
	unknownCount = 4
	// reach is how far beyond the known instants the values of unknowns are tried. With n unknowns, every possible
	// order occurs within n of the known instants. An unknown that can go further than that has no bound.
	reach = 2 * unknownCount
	// infinity is the value of the cell 'infinity'.
	infinity = 1 << 60
)

var unknownNames = [unknownCount]string{"?a", "?b", "?c", "?d"}

// modelRow is a row of one of the model's tables. It holds each endpoint as the text of its cell.
type modelRow struct {
	table string
	// A part of 0 stands for NULL.
	part, shelf int
	cancelled   bool
	start, end  string
	// others is used only in factTable, whose rows state that start <= end OR others[0] <> others[1].
	others [2]string
	// coversOnly marks a parent that may cover children, but whose own constraints are not checked.
	coversOnly bool
}

// factTable is the table that holds a fact in each row, where the others hold a period.
const factTable = "known"

// isUnknown reports whether a cell names an unknown.
func isUnknown(cell string) bool { return strings.HasPrefix(cell, "?") }

// unknownIndex returns the position of an unknown in unknownNames and in a world.
func unknownIndex(name string) int { return int(name[1] - 'a') }

func (r modelRow) cells() []string { return []string{r.start, r.end, r.others[0], r.others[1]} }

func (r modelRow) fact() string {
	return fmt.Sprintf("%s <= %s OR %s <> %s", r.start, r.end, r.others[0], r.others[1])
}

// predicates evaluates the two comparisons of a row's fact.
func (w *world) predicates(r modelRow) [2]bool {
	return [2]bool{w.value(r.start) <= w.value(r.end), w.value(r.others[0]) != w.value(r.others[1])}
}

// model holds the rows of all tables by id.
type model map[int]modelRow

// world holds a value for each unknown. It is only a candidate until satisfies has accepted it.
type world [unknownCount]int

// value returns the instant that a cell has in this world.
func (w *world) value(cell string) int {
	switch {
	case isUnknown(cell):
		return w[unknownIndex(cell)]
	case cell == "infinity":
		return infinity
	case cell == "-infinity":
		return -infinity
	}
	instant, _ := strconv.Atoi(cell) // Nothing else is stored.
	return instant
}

// modelSchema holds the constraints of each table.
var modelSchema = map[string]string{
	"single":  "UNIQUE (part, p WITHOUT OVERLAPS)",
	"shelved": "EXCLUDE (part WITH =, shelf WITH <>, p WITH &&) WHERE (NOT cancelled)",
	"parent":  "KEY (part)",
	"child":   "KEY (part, shelf), FOREIGN KEY (part, PERIOD p) REFERENCES parent (part, PERIOD p)",
}

// modelRule is a rule on the table child. Its %s takes NOT ENFORCED, or nothing.
const modelRule = `CREATE RULE r %s AS SELECT FACT(a.e <= b.s OR a.s = b.s) FROM child a JOIN child b ON a.part = b.part
	WHERE a.shelf = 1 AND b.shelf > 1 AND NOT b.cancelled`

// violatedByPair reports whether two rows, in this order, break a temporal key or modelRule.
func (w *world) violatedByPair(a, b modelRow) bool {
	if a.table != b.table || a.part != b.part || a.part == 0 || a.table == "parent" {
		return false
	}
	if a.table == "child" {
		ruleApplies := a.shelf == 1 && b.shelf > 1 && !b.cancelled
		return ruleApplies && w.value(a.end) > w.value(b.start) && w.value(a.start) != w.value(b.start)
	}

	overlap := w.value(a.start) < w.value(b.end) && w.value(b.start) < w.value(a.end)
	return overlap && (a.table == "single" || a.shelf != b.shelf && !a.cancelled && !b.cancelled)
}

// violatesForeignKey reports whether some instant of a child lies in no parent. A parent whose unknowns do not all have
// values yet is assumed to cover everything.
func (w *world) violatesForeignKey(child modelRow, rows []modelRow, hasValues func(modelRow) bool) bool {
	if child.table != "child" || child.part == 0 {
		return false
	}

	for at := w.value(child.start); at < w.value(child.end); {
		parent := slices.IndexFunc(rows, func(p modelRow) bool {
			isParent := p.table == "parent" && p.part == child.part
			return isParent && (!hasValues(p) || w.contains(p, at))
		})
		if parent < 0 {
			return true
		}
		if !hasValues(rows[parent]) {
			return false
		}
		at = w.value(rows[parent].end)
	}
	return false
}

// contains reports whether an instant lies in a row's period.
func (w *world) contains(r modelRow, instant int) bool {
	return w.value(r.start) <= instant && instant < w.value(r.end)
}

// satisfies reports whether the rows keep all constraints. Only the first assigned unknowns have values, and rows that
// name a later one are skipped.
func (w *world) satisfies(rows []modelRow, assigned int) bool {
	isUnassigned := func(cell string) bool { return isUnknown(cell) && unknownIndex(cell) >= assigned }
	hasValues := func(r modelRow) bool {
		return assigned == unknownCount || !slices.ContainsFunc(r.cells(), isUnassigned)
	}

	for i, a := range rows {
		if !hasValues(a) || a.coversOnly {
			continue
		}
		if a.table == factTable {
			if w.predicates(a) == [2]bool{false, false} {
				return false
			}
			continue
		}
		if w.value(a.start) >= w.value(a.end) || w.violatesForeignKey(a, rows, hasValues) {
			return false
		}
		for _, b := range rows[:i] {
			if hasValues(b) && (w.violatedByPair(a, b) || w.violatedByPair(b, a)) {
				return false
			}
		}
	}
	return true
}

// mentioned returns the positions of the unknowns that some row names, in ascending order.
func (m model) mentioned() (positions []int) {
	for i, name := range unknownNames {
		for _, row := range m {
			if slices.Contains(row.cells(), name) && !slices.Contains(positions, i) {
				positions = append(positions, i)
			}
		}
	}
	return positions
}

func (m model) worlds() []world { return slices.Collect(m.eachWorld) }

// eachWorld yields every world of the model. It assigns the unknowns in order, and backtracks at the first violation.
func (m model) eachWorld(yield func(world) bool) {
	rows := slices.Collect(maps.Values(m))
	var w world
	var try func(rest []int) (more bool)
	try = func(rest []int) bool {
		if len(rest) == 0 {
			return !w.satisfies(rows, unknownCount) || yield(w)
		}
		if !w.satisfies(rows, rest[0]) {
			return true
		}
		for w[rest[0]] = -reach; w[rest[0]] <= lastInstant+reach; w[rest[0]]++ {
			if !try(rest[1:]) {
				return false
			}
		}
		return true
	}
	try(m.mentioned())
}

// windows returns the rows that UNKNOWNS() must list: each unknown with its least and greatest value. A real bound
// lies within unknownCount of the known instants, so an unknown that can go further has NULL.
func (m model) windows(worlds []world, origin int) (lines []string) {
	for _, i := range m.mentioned() {
		least, greatest := infinity, -infinity
		for _, w := range worlds {
			least, greatest = min(least, w[i]), max(greatest, w[i])
		}
		bounds := []string{unknownNames[i], strconv.Itoa(origin + least), strconv.Itoa(origin + greatest)}
		if least < -unknownCount {
			bounds[1] = "NULL"
		}
		if greatest > lastInstant+unknownCount {
			bounds[2] = "NULL"
		}
		lines = append(lines, strings.Join(bounds, "|"))
	}
	return lines
}

// listing returns the id and the period or fact of each row, as the server must print them.
func (m model) listing(origin int) (lines []string) {
	for _, id := range slices.Sorted(maps.Keys(m)) {
		if row := m[id]; row.table == factTable {
			lines = append(lines, fmt.Sprintf("%d|%s|", id, shifted(row.fact(), origin)))
		} else {
			lines = append(lines, fmt.Sprintf("%d|%s", id, shifted(row.start+"|"+row.end, origin)))
		}
	}
	return lines
}
