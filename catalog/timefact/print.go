package timefact

import (
	"strconv"
	"strings"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

var connectiveNames = [...]string{Or: "OR", Xor: "XOR", And: "AND"}

// String returns the canonical text, which [Parse] reads.
func (c Condition) String() string {
	var text strings.Builder
	c.write(&text, Or)
	return text.String()
}

// write prints c as an operand of a connective. It adds parentheses if c binds more loosely than that.
func (c Condition) write(text *strings.Builder, parent Connective) {
	switch {
	case c.connective == predicate:
		text.WriteString(c.format(false))
	case c.connective == not:
		if part := c.parts[0]; part.connective == predicate {
			if negated := part.format(true); negated != "" {
				text.WriteString(negated)
				return
			}
		}
		text.WriteString("NOT ")
		c.parts[0].writeEnclosed(text)
	case c.connective < parent:
		c.writeEnclosed(text)
	default:
		for i, part := range c.parts {
			if i > 0 {
				text.WriteString(" " + connectiveNames[c.connective] + " ")
			}
			part.write(text, c.connective)
		}
	}
}

func (c Condition) writeEnclosed(text *strings.Builder) {
	text.WriteByte('(')
	c.write(text, Or)
	text.WriteByte(')')
}

// negatable turns the formatter of a function call into one that puts NOT before the call when it is negated.
func negatable(format func() string) func(negated bool) string {
	return func(negated bool) string {
		if negated {
			return "NOT " + format()
		}
		return format()
	}
}

func negation(negated bool) string {
	if negated {
		return " NOT"
	}
	return ""
}

func (e Extent) String() string {
	if len(e) == 1 {
		return e[0].String()
	}
	return "PERIOD(" + formatList(e) + ")"
}

func formatList(terms []Term) string {
	texts := make([]string, len(terms))
	for i, term := range terms {
		texts[i] = term.String()
	}
	return strings.Join(texts, ", ")
}

func (t Term) String() string {
	text := t.formatAsNumber()
	if c := t.ticks; c != nil {
		call := "TICKS('" + c.name + "', " + c.from.String() + ", " + c.to.String() + ")"
		if c.negated {
			return text + " - " + call
		}
		if t.amount.sign() != 0 {
			return text + " + " + call
		}
		return call
	}

	if t.added != nil {
		text = t.unit.Format(*t.added)
	}
	if t.subtracted != nil {
		text += " - " + t.unit.Format(*t.subtracted)
	}

	switch {
	case t.added == nil || t.amount.sign() == 0:
		return text
	case t.amount.sign() < 0:
		return text + " - " + t.negated().formatAsInterval()
	}
	return text + " + " + t.formatAsInterval()
}

// formatAsNumber prints the amount as a number of units, or as an INTERVAL if no finite decimal is exact.
func (t Term) formatAsNumber() string {
	if text, isFinite := formatDecimal(t.amount, t.unit.Step()); isFinite {
		return text
	}
	return t.formatAsInterval()
}

// formatAsInterval prints the amount as an INTERVAL of the longest unit that divides it, or else of seconds. Under the
// unit INTEGER it prints a plain number.
func (t Term) formatAsInterval() string {
	if t.unit == timepoint.Integer {
		text, _ := formatDecimal(t.amount, 1)
		return text
	}
	var text string
	for _, unit := range []timepoint.Unit{timepoint.Day, timepoint.Hour, timepoint.Minute, timepoint.Second} {
		count, isFinite := formatDecimal(t.amount, unit.Step())
		text = "INTERVAL " + count + " " + unit.String()
		if isFinite && !strings.Contains(count, ".") {
			break
		}
	}
	return text
}

// formatDecimal prints amount / step, and reports whether that has a finite decimal expansion.
func formatDecimal(amount rational, step int64) (text string, isFinite bool) {
	count := amount.dividedBy(step)
	if count.large == nil {
		return strconv.FormatInt(count.small, 10), true
	}
	digits, isFinite := count.large.FloatPrec()
	return count.large.FloatString(digits), isFinite
}
