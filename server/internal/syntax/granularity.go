package syntax

import (
	"math/big"
	"strconv"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
)

const granularityForm = "CREATE GRANULARITY name {EVERY 1 WEEK TICKS ('start' TO 'end' [AND ...], ...) | AS other} [EXCEPT ('start' TO 'end', ...)]"

// granularity reads what follows the name in CREATE GRANULARITY.
func (p *clauseParser) granularity() *timefact.Definition {
	d := new(timefact.Definition)
	if p.accept("as") {
		d.Base = strings.ToLower(p.name(granularityForm))
	} else {
		p.expect(p.accept("every"), "EVERY or AS", granularityForm)
		every, err := strconv.ParseInt(p.peek(0).Text, 10, 64)
		p.expect(err == nil && p.acceptSign(ast.INTEGRAL), "a whole number", granularityForm)
		if _, isUnit := timefact.IntervalOf(new(big.Rat), p.peek(0).Text); isUnit {
			d.Unit = strings.ToUpper(p.take().Text)
		}
		p.expect(p.accept("ticks"), "a unit such as WEEK, and TICKS", granularityForm)
		p.expectSign('(', granularityForm)
		for more := true; more; more = p.acceptSign(',') {
			d.Every, d.Ticks = every, append(d.Ticks, p.spans(ast.AND))
		}
		p.expectSign(')', granularityForm)
	}
	if p.accept("except") {
		p.expectSign('(', granularityForm)
		d.Except = p.spans(',')
		p.expectSign(')', granularityForm)
	}
	return d
}

func (p *clauseParser) spans(separator int) (spans []timefact.Span) {
	for more := true; more; more = p.acceptSign(separator) {
		start := p.instant()
		p.expect(p.accept("to"), "TO", granularityForm)
		spans = append(spans, timefact.Span{start, p.instant()})
	}
	return spans
}

func (p *clauseParser) instant() (text string) {
	if p.acceptSign('-') {
		text = "-"
	}
	p.expect(p.peek(0).Kind == ast.INTEGRAL || p.peek(0).Kind == ast.STRING, "an instant in quotes", granularityForm)
	return text + p.take().Text
}
