package datalog

import (
	"encoding/binary"
	"strings"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

type kind uint8

const (
	null kind = iota
	// data is text, a number or a known time.
	data
	// symbolic is a time or an amount of time that depends on a variable of the solver.
	symbolic
	tokenKind
	interval
)

// value is a ground term. Values are interned, so two are the same exactly if their pointers are equal.
type value struct {
	id   uint32
	kind kind
	// parsed is set once asTime has tried to read the text as a time. time stays nil if the text is not one.
	parsed bool
	text   string
	time   *linear
	// start and end are the endpoints of a token or an interval. They are the same value for an instant, and nil for
	// the token of a row without a period.
	start, end *value
	token      *token
	// summary is set if the value stands for all values past the depth limit along one chain.
	summary *summary
}

// token holds the details of a token. That is a named constant, a stored row, a successor or a common part.
type token struct {
	// For a successor, parent and args are the arguments of its function, whose name is the value's text.
	parent *value
	args   []*value
	depth  int
	// For a row, table and cells say where it is stored and what it holds.
	table *storedTable
	cells []*value
	// For a common part, starts lists the periods that may start last, and ends those that may end first.
	starts, ends []*value
}

// isExtent reports whether v is a token or an interval, as opposed to data or a single time.
func (v *value) isExtent() bool { return v.kind == tokenKind || v.kind == interval }

// extent returns the endpoints of a value. They are nil for NULL and for a row without a period.
func (v *value) extent() (start, end *value) {
	if v.isExtent() || v.kind == null {
		return v.start, v.end
	}
	return v, v
}

func (v *value) shape() tcsp.Shape {
	if v.kind == interval || v.start != v.end {
		return tcsp.Period
	}
	return tcsp.Instant
}

func (e *evaluation) newValue(v value) *value {
	e.valueCount++
	v.id = e.valueCount
	return &v
}

// intern returns the value that a tag and some parts identify. It calls create if there is none yet.
func (e *evaluation) intern(tag string, parts []*value, create func() *value) *value {
	prefix := append(binary.AppendUvarint(nil, uint64(len(tag))), tag...)
	key := string(appendKey(prefix, parts))
	if e.composites[key] == nil {
		created := create()
		e.composites[key] = created
	}
	return e.composites[key]
}

// appendKey appends the ids of some values to a map key. A nil value has the id 0.
func appendKey(key []byte, values []*value) []byte {
	for _, v := range values {
		id := uint32(0)
		if v != nil {
			id = v.id
		}
		key = binary.LittleEndian.AppendUint32(key, id)
	}
	return key
}

func (e *evaluation) datum(text string) *value {
	v := e.data[text]
	if v == nil {
		v = e.newValue(value{kind: data, text: text})
		e.data[text] = v
	}
	return v
}

func (e *evaluation) cell(d Datum) *value {
	if d.Null {
		return e.null
	}
	if d.Unknown {
		return e.namedUnknown(d.Text, true)
	}
	return e.datum(d.Text)
}

// constant returns the value of a constant in the program, which is a token, an unknown or data.
func (e *evaluation) constant(text string) *value {
	if shape, isToken := e.shapes[text]; isToken {
		return e.intern("token "+text, nil, func() *value { return e.newToken(text, &token{}, shape) })
	}
	if strings.HasPrefix(text, "?") && unknownPattern.MatchString(text) {
		return e.namedUnknown(strings.ToLower(text), false)
	}
	return e.datum(text)
}

func (e *evaluation) namedUnknown(name string, stored bool) *value {
	return e.intern("unknown "+name, nil, func() *value { return e.newVariable(&variable{name: name, stored: stored}) })
}

func (e *evaluation) newVariable(v *variable) *value {
	return e.symbolicValue(linear{plus: v, timeCount: 1})
}

func (e *evaluation) symbolicValue(time linear) *value {
	if e.symbolics[time] == nil {
		e.symbolics[time] = e.newValue(value{kind: symbolic, time: &time})
	}
	return e.symbolics[time]
}

// newToken creates a token with a new solver variable for each of its endpoints.
func (e *evaluation) newToken(text string, t *token, shape tcsp.Shape) *value {
	v := e.newValue(value{kind: tokenKind, text: text, token: t})
	if shape == tcsp.Instant {
		v.start = e.newVariable(&variable{name: "time", token: v})
		v.end = v.start
		return v
	}

	// Using the end also adds the start to the solver, whose definition says that the start comes first.
	proper := func() tcsp.Condition { return e.precedes(v.start, v.end) }
	v.start = e.newVariable(&variable{name: "begin", token: v, definition: proper})
	v.end = e.newVariable(&variable{name: "end", token: v, definition: func() tcsp.Condition {
		e.point(v.start.time.plus)
		return tcsp.Constant(true)
	}})
	return v
}

// successor applies a function to a token. It returns nil if parent is not a token that has a time, and a summary value
// past the depth limit.
func (e *evaluation) successor(function string, parent *value, args []*value) *value {
	if parent.kind != tokenKind || parent.start == nil {
		return nil
	}
	if parent.summary != nil || parent.token.depth >= e.depth || anySummary(args...) {
		return e.summarySuccessor(function, parent)
	}
	return e.intern("successor "+function, append([]*value{parent}, args...), func() *value {
		e.charge(heavyCost)
		return e.newToken(function, &token{parent: parent, args: args, depth: parent.token.depth + 1}, parent.shape())
	})
}

func (e *evaluation) interval(start, end *value) *value {
	return e.intern("interval", []*value{start, end}, func() *value {
		v := e.newValue(value{kind: interval, start: start, end: end})
		if anySummary(start, end) {
			v.summary = &summary{}
		}
		return v
	})
}
