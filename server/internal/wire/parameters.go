package wire

import (
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Parameters is what the protocol remembers of a prepared statement's parameters from one command to the next.
type Parameters struct {
	Count int
	// types has a code and flags for each parameter. It is nil until the client has sent them.
	types []byte
	// longData holds the values that were sent in pieces with COM_STMT_SEND_LONG_DATA, by position.
	longData  map[int][]byte
	longBytes int
	// longDataErr is the error in such a piece. That command has no reply, so the next execution reports the error.
	longDataErr error
}

// LongBytes returns the size of the long data.
func (p *Parameters) LongBytes() int { return p.longBytes }

// AddLongData reads a COM_STMT_SEND_LONG_DATA, from after the statement's id. The piece may have at most room bytes.
func (p *Parameters) AddLongData(body []byte, room int) {
	if p.longDataErr != nil {
		return
	}
	fields := decoder{rest: body}
	position := int(fields.unsigned(2))
	switch {
	case fields.malformed || position >= p.Count:
		p.Reset()
		p.longDataErr = sqlerr.BadArgument.New("Incorrect arguments to COM_STMT_SEND_LONG_DATA")
	case len(fields.rest) > room:
		p.Reset()
		p.longDataErr = errTooLarge
	default:
		if p.longData == nil {
			p.longData = map[int][]byte{}
		}
		p.longData[position] = append(p.longData[position], fields.rest...)
		p.longBytes += len(fields.rest)
	}
}

// Reset discards the long data.
func (p *Parameters) Reset() {
	p.longData = nil
	p.longBytes = 0
	p.longDataErr = nil
}

// Bind reads a COM_STMT_EXECUTE, from after the statement's id, and uses up the long data. It returns a literal for
// each parameter, under the names v1, v2 and so on. Text is decoded from the given character set.
func (p *Parameters) Bind(body []byte, set sql.CharacterSetID) (map[string]ast.Expr, error) {
	defer p.Reset()
	fields := decoder{rest: body}
	const cursorAndIterations = 1 + 4
	fields.take(cursorAndIterations)
	nulls := fields.take(uint64(p.Count+7) / 8)
	if p.Count > 0 && fields.unsigned(1) != 0 {
		p.types = slices.Clone(fields.take(2 * uint64(p.Count)))
	}
	switch {
	case fields.malformed || len(p.types) != 2*p.Count:
		return nil, errMalformed
	case p.longDataErr != nil:
		return nil, p.longDataErr
	case p.longBytes+len(body) > MaxCommandBytes:
		return nil, errTooLarge
	}

	bindings := make(map[string]ast.Expr, p.Count)
	for i := range p.Count {
		typ := parameterType(binary.LittleEndian.Uint16(p.types[2*i:]))
		var literal ast.Expr
		var err error
		switch data, isLongData := p.longData[i]; {
		case isLongData:
			literal, err = typ.fromBytes(data, set)
		case nulls[i/8]&(1<<(i%8)) != 0:
			literal = new(ast.NullVal)
		default:
			literal, err = typ.read(&fields, set)
		}
		if fields.malformed {
			return nil, errMalformed
		}
		if err != nil {
			return nil, err
		}
		bindings["v"+strconv.Itoa(i+1)] = literal
	}
	return bindings, nil
}
