package session

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// parameters holds those of the running procedures, by name in lower case. The engine has one of each name
// for a whole session, so a call would change its caller's and leave its own behind.
type parameters map[string]*sql.StoredProcParam

// keepFrom returns a function that restores the parameters which a call was not handed.
func (p parameters) keepFrom(call *ast.Call) (restore func()) {
	kept := map[*sql.StoredProcParam]sql.StoredProcParam{}
	for _, parameter := range p {
		kept[parameter] = *parameter
	}
	for _, argument := range call.Params {
		if variable, is := argument.(*ast.ColName); is {
			for handed := p[variable.Name.Lowered()]; handed != nil && kept[handed].Type != nil; handed = handed.Reference {
				delete(kept, handed)
			}
		}
	}
	return func() {
		for parameter, before := range kept {
			*parameter = before
		}
	}
}

// NewStoredProcParam implements [sql.Session].
func (s *Session) NewStoredProcParam(name string, declared *sql.StoredProcParam) *sql.StoredProcParam {
	if existing := s.GetStoredProcParam(name); existing != nil {
		existing.Type = declared.Type
		return existing
	}
	s.parameters[strings.ToLower(name)] = declared
	return declared
}

// GetStoredProcParam implements [sql.Session].
func (s *Session) GetStoredProcParam(name string) *sql.StoredProcParam {
	return s.parameters[strings.ToLower(name)]
}

// SetStoredProcParam implements [sql.Session].
func (s *Session) SetStoredProcParam(name string, value any) error {
	parameter := s.GetStoredProcParam(name)
	if parameter == nil {
		return s.BaseSession.SetStoredProcParam(name, value)
	}
	parameter.SetValue(value)
	return nil
}
