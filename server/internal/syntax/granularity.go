package syntax

import (
	"math/big"
	"strconv"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

const granularityUsage = "CREATE GRANULARITY name {EVERY 1 WEEK TICKS ('start' TO 'end' [AND ...], ...) | AS other} " +
	"[EXCEPT ('start' TO 'end', ...)]"

// granularity reads what follows the name in CREATE GRANULARITY.
func (p *clauseParser) granularity() *timefact.Definition {
	d := new(timefact.Definition)
	if p.accept("as") {
		d.Base = strings.ToLower(p.name(granularityUsage))
	} else {
		p.repeatingTicks(d)
	}

	if p.accept("except") {
		p.expectMark('(', granularityUsage)
		d.Except = p.spans(',')
		p.expectMark(')', granularityUsage)
	}
	return d
}

// repeatingTicks reads EVERY n [unit] TICKS (...).
func (p *clauseParser) repeatingTicks(d *timefact.Definition) {
	p.expect(p.accept("every"), "EVERY or AS", granularityUsage)
	every, err := strconv.ParseInt(p.peek(0).Text, 10, 64)
	p.expect(err == nil && p.acceptKind(ast.INTEGRAL), "a whole number", granularityUsage)
	d.Every = every
	if _, isUnit := timefact.IntervalOf(new(big.Rat), p.peek(0).Text); isUnit {
		d.Unit = strings.ToUpper(p.take().Text)
	}

	p.expect(p.accept("ticks"), "a unit such as WEEK, and TICKS", granularityUsage)
	p.expectMark('(', granularityUsage)
	for more := true; more; more = p.acceptKind(',') {
		d.Ticks = append(d.Ticks, p.spans(ast.AND))
	}
	p.expectMark(')', granularityUsage)
}

// spans reads one or more of 'start' TO 'end', with a token of the given kind between them.
func (p *clauseParser) spans(separator int) (spans []timefact.Span) {
	for more := true; more; more = p.acceptKind(separator) {
		start := p.instant()
		p.expect(p.accept("to"), "TO", granularityUsage)
		spans = append(spans, timefact.Span{start, p.instant()})
	}
	return spans
}

// instant reads a string or an integer, and returns its text.
func (p *clauseParser) instant() (text string) {
	if p.acceptKind('-') {
		text = "-"
	}
	kind := p.peek(0).Kind
	p.expect(kind == ast.INTEGRAL || kind == ast.STRING, "an instant in quotes", granularityUsage)
	return text + p.take().Text
}
