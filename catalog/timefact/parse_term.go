package timefact

import (
	"context"
	"strconv"
	"strings"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// parseTerm reads operands and intervals that are joined by + and -.
func (p *parser) parseTerm() (sum Term, err error) {
	if p.accept("INTERVAL") {
		sum, err = p.parseInterval(Term{unit: p.unit}, false)
	} else {
		sum, err = p.parseOperand()
	}

	for err == nil && (p.peek().is("+") || p.peek().is("-")) {
		subtract := p.peek().is("-")
		p.next++
		sum, err = p.parseAddend(sum, subtract)
	}
	return sum, err
}

// parseAddend reads what follows a + or a -, and applies it to the sum so far.
func (p *parser) parseAddend(sum Term, subtract bool) (Term, error) {
	if p.accept("INTERVAL") {
		return p.parseInterval(sum, subtract)
	}
	operand, err := p.parseOperand()
	if err != nil {
		return sum, err
	}
	if subtract {
		return sum.Minus(operand)
	}
	return sum.Plus(operand)
}

// parseInterval reads what follows the word INTERVAL, and adds it to a term, or subtracts it.
func (p *parser) parseInterval(start Term, backward bool) (Term, error) {
	count, isNumber := p.parseNumber()
	if !isNumber {
		return start, p.expected("a number")
	}
	interval, exists := IntervalOf(count.rat(), p.peek().text)
	if !exists {
		return start, p.expected("MICROSECOND, SECOND, MINUTE, HOUR, DAY, WEEK, MONTH, QUARTER or YEAR")
	}
	p.next++
	return start.Shifted(interval, backward)
}

// peekSigned returns the next token. If that is a sign, it is joined with the token after it, and count is 2.
func (p *parser) peekSigned() (joined token, count int) {
	first := p.peek()
	if !first.is("-") && !first.is("+") || p.tokens[p.next+1].kind == endToken {
		return first, 1
	}
	second := p.tokens[p.next+1]
	return token{kind: second.kind, text: first.text + second.text, offset: first.offset}, 2
}

func (p *parser) parseNumber() (_ rational, isNumber bool) {
	next, count := p.peekSigned()
	if next.kind == timeToken {
		return rational{}, false
	}

	// Most numbers are short integers, which need no big arithmetic.
	whole, err := strconv.ParseInt(next.text, 10, 60)
	if err == nil && len(next.text) < len("-9223372036854775808") {
		p.next += count
		return rational{small: whole}, true
	}
	value, isNumber := timepoint.ParseNumber(next.text)
	if !isNumber {
		return rational{}, false
	}
	p.next += count
	return rationalOf(value), true
}

func (p *parser) parseOperand() (Term, error) {
	if p.peek().is("(") {
		return parenthesized(p, p.parseTerm)
	}
	function := p.peek()
	if p.accept("TICKS") {
		return parenthesized(p, func() (Term, error) {
			g, times, err := p.parseTickArguments(function, 2)
			if err != nil {
				return Term{}, err
			}
			return Ticks(g, times[0], times[1])
		})
	}

	if count, isNumber := p.parseNumber(); isNumber {
		return amountOf(p.unit, count), nil
	}
	next, count := p.peekSigned()
	isInfinity := strings.EqualFold(strings.TrimLeft(next.text, "+-"), "infinity")
	if next.kind != timeToken && next.kind != quotedToken && !isInfinity {
		return Term{}, p.expected("a time such as ?moved or " + p.exampleInstant())
	}

	// A fact must mean the same in every session. Parsing without one refuses a time with an offset from UTC.
	value, err := p.unit.Parse(context.Background(), next.text)
	if err != nil || value.Name == timepoint.Fresh {
		return Term{}, p.errorAt(next,
			"a time is '?' and a name of 1 to 64 characters, infinity, or an instant such as "+p.exampleInstant())
	}
	p.next += count
	return Time(p.unit, value)
}

func (p *parser) exampleInstant() string {
	if p.unit == timepoint.Integer {
		return "5"
	}
	return "2026-01-12 10:00:00"
}
