package syntax

import (
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// Reference is a temporal foreign key as it was written.
type Reference struct {
	catalog.Reference
	// Period is the child table's period.
	Period string
	Parent ast.TableName
}

const referenceUsage = "FOREIGN KEY (columns, PERIOD name) REFERENCES table (columns, PERIOD name)"

// reference reads what follows FOREIGN KEY. name is the one given after CONSTRAINT, if any.
func (p *clauseParser) reference(name string) {
	key := &Reference{Reference: catalog.Reference{Name: name}}
	p.parsed.Optional = p.accept("if", "not", "exists")
	if p.peek(0).Kind != '(' {
		if indexName := p.name(referenceUsage); name == "" {
			key.Name = indexName
		}
	}

	key.Columns, key.Period = p.columnsAndPeriod()
	p.expect(p.accept("references"), "REFERENCES", referenceUsage)
	key.Parent = p.qualifiedName(referenceUsage)
	key.ParentTable = key.Parent.Name.String()
	key.ParentColumns, key.ParentPeriod = p.columnsAndPeriod()

	for p.accept("on", "delete") || p.accept("on", "update") {
		if !p.accept("no", "action") {
			p.refuse("A foreign key over a PERIOD takes only NO ACTION")
		}
	}
	key.NotEnforced = p.notEnforced()
	p.parsed.AddReference = key
}

// columnsAndPeriod reads (column, ..., PERIOD name).
func (p *clauseParser) columnsAndPeriod() (columns []string, period string) {
	p.expectMark('(', referenceUsage)
	for p.err == nil && (!p.peek(0).Is("period") || !p.peek(1).IsName()) {
		columns = append(columns, p.name(referenceUsage))
		p.expect(p.acceptKind(','), "', PERIOD name'", referenceUsage)
	}
	p.accept("period")
	period = p.name(referenceUsage)
	p.expectMark(')', referenceUsage)
	return columns, period
}
