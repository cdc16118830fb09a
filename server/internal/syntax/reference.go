package syntax

import (
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// Reference is a temporal foreign key as it was written.
type Reference struct {
	catalog.Reference
	Period string
	Parent ast.TableName
}

const referenceForm = "FOREIGN KEY (columns, PERIOD name) REFERENCES table (columns, PERIOD name)"

// reference reads what follows FOREIGN KEY.
func (p *clauseParser) reference(name string) {
	key := &Reference{Reference: catalog.Reference{Name: name}}
	p.read.Optional = p.accept("if", "not", "exists")
	if p.peek(0).Kind != '(' {
		if indexName := p.name(referenceForm); name == "" {
			key.Name = indexName
		}
	}
	key.Columns, key.Period = p.columnsAndPeriod()
	p.expect(p.accept("references"), "REFERENCES", referenceForm)
	key.Parent = p.qualifiedName(referenceForm)
	key.ParentTable = key.Parent.Name.String()
	key.ParentColumns, key.ParentPeriod = p.columnsAndPeriod()
	for p.accept("on", "delete") || p.accept("on", "update") {
		if !p.accept("no", "action") {
			p.refuse("A foreign key over a PERIOD takes only NO ACTION")
		}
	}
	key.NotEnforced = p.notEnforced()
	p.read.AddReference = key
}

func (p *clauseParser) columnsAndPeriod() (columns []string, period string) {
	p.expectSign('(', referenceForm)
	for p.err == nil && (!p.peek(0).Is("period") || !p.peek(1).IsName()) {
		columns = append(columns, p.name(referenceForm))
		p.expect(p.acceptSign(','), "', PERIOD name'", referenceForm)
	}
	p.accept("period")
	period = p.name(referenceForm)
	p.expectSign(')', referenceForm)
	return columns, period
}

func (p *clauseParser) qualifiedName(form string) ast.TableName {
	name := ast.TableName{Name: ast.NewTableIdent(p.name(form))}
	if p.acceptSign('.') {
		name.DbQualifier, name.Name = name.Name, ast.NewTableIdent(p.name(form))
	}
	return name
}
