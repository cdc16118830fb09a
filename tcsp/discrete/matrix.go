package discrete

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
)

// matrix is a constraint, stored both by rows and by columns so that its converse is free.
type matrix struct{ rows, columns []line }

// line is a row or a column: the values of one variable that are compatible with one value of the other. They all lie
// in allowed[from:to], which is the line's relaxed range.
type line struct {
	allowed  []bool
	from, to int
}

func newMatrix(height, width int, allows func(row, column int) bool) matrix {
	rows := newLines(height, width, allows)
	return matrix{rows, newLines(width, height, func(column, row int) bool { return rows[row].allowed[column] })}
}

func newLines(count, length int, allows func(line, value int) bool) []line {
	lines := make([]line, count)
	for i := range lines {
		l := line{allowed: make([]bool, length)}
		for value := range length {
			l.allowed[value] = allows(i, value)
			if l.allowed[value] {
				l.to = value + 1
			}
		}
		l.from = max(0, slices.Index(l.allowed, true))
		lines[i] = l
	}
	return lines
}

// calculus implements [pathcons.Calculus] for matrices. It holds the number of values of each variable.
type calculus []int

func (sizes calculus) Universal(a, b pathcons.Node) matrix {
	return newMatrix(sizes[a], sizes[b], func(_, _ int) bool { return true })
}

func (calculus) Converse(m matrix) matrix { return matrix{m.columns, m.rows} }

func (calculus) Intersect(m, allowed matrix) (matrix, pathcons.Change) {
	return m.where(func(row, column int) bool { return allowed.rows[row].allowed[column] })
}

// Revise composes the relaxed ranges in both directions, so that the result is the same for ac and for its converse.
func (calculus) Revise(ac, ab, bc *matrix, _ int) (matrix, pathcons.Change, error) {
	forward, backward := countPaths(ab.rows, bc.rows), countPaths(bc.columns, ab.columns)
	narrowed, change := ac.where(func(a, c int) bool { return forward[a][c] > 0 && backward[c][a] > 0 })
	return narrowed, change, nil
}

// countPaths composes two relaxed matrices. For each line of first and each value of second's other variable, it counts
// the intermediate values that connect them. A difference array and its prefix sums make that linear for each line.
func countPaths(first, second []line) [][]int32 {
	counts := make([][]int32, len(first))
	for i, l := range first {
		count := make([]int32, len(second[0].allowed)+1)
		for _, onward := range second[l.from:l.to] {
			count[onward.from]++
			count[onward.to]--
		}
		for value := 1; value < len(count); value++ {
			count[value] += count[value-1]
		}
		counts[i] = count
	}
	return counts
}

// where keeps the pairs that pass a test.
func (m matrix) where(keep func(row, column int) bool) (matrix, pathcons.Change) {
	kept, lost := false, false
	for row, l := range m.rows {
		for column := l.from; column < l.to; column++ {
			if l.allowed[column] {
				passes := keep(row, column)
				kept = kept || passes
				lost = lost || !passes
			}
		}
	}
	if !lost {
		return m, pathcons.Unchanged
	}

	narrowed := newMatrix(len(m.rows), len(m.columns), func(row, column int) bool {
		return m.rows[row].allowed[column] && keep(row, column)
	})
	if !kept {
		return narrowed, pathcons.Emptied
	}
	return narrowed, pathcons.Narrowed
}
