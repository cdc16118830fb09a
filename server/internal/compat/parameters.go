package compat

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// ProcedureParameters holds the parameters of a session's running procedures, by name in lower case. The SQL engine
// keeps one parameter of each name for the whole session, so a nested call would overwrite its caller's parameters, and
// every call would leave its own behind.
type ProcedureParameters map[string]*sql.StoredProcParam

// Get returns nil if there is no parameter of that name.
func (p ProcedureParameters) Get(name string) *sql.StoredProcParam { return p[strings.ToLower(name)] }

// Declare adds a parameter and returns it. If one of that name exists, it is returned instead, with the new type.
func (p ProcedureParameters) Declare(name string, declared *sql.StoredProcParam) *sql.StoredProcParam {
	if existing := p.Get(name); existing != nil {
		existing.Type = declared.Type
		return existing
	}
	p[strings.ToLower(name)] = declared
	return declared
}

// Save must be called before a CALL, and the function that it returns afterwards. That restores every parameter except
// those passed as arguments, which the procedure may assign to.
func (p ProcedureParameters) Save(call *ast.Call) (restore func()) {
	saved := map[*sql.StoredProcParam]sql.StoredProcParam{}
	for _, parameter := range p {
		saved[parameter] = *parameter
	}

	for _, argument := range call.Params {
		variable, isName := argument.(*ast.ColName)
		if !isName {
			continue
		}
		// An assignment also reaches the parameters that this one refers to.
		for passed := p[variable.Name.Lowered()]; passed != nil && saved[passed].Type != nil; {
			delete(saved, passed)
			passed = passed.Reference
		}
	}

	return func() {
		for parameter, before := range saved {
			*parameter = before
		}
	}
}
