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
	// unknown is a time, or an amount of it, that involves a variable of the solver.
	unknown
	tokenKind
	interval
)

// value is interned: two are the same if their addresses are.
type value struct {
	id   uint32
	kind kind
	// parsed says that data has been read as a time. It is none if time is still nil.
	parsed bool
	text   string
	time   *linear
	// start and end are the same for an instant, and nil for a row without a period.
	start, end *value
	token      *token
	// horizon is set if the value stands for all those past the depth limit.
	horizon *horizon
}

// token is a constant, a row, a successor or a common part.
type token struct {
	// parent and args are what the function in the value's text is applied to.
	parent *value
	args   []*value
	depth  int
	// table and cells are those of a row.
	table *storedTable
	cells []*value
	// starts and ends are the tokens that may give a common part its start, and its end.
	starts, ends []*value
}

func (v *value) isExtent() bool { return v.kind == tokenKind || v.kind == interval }

// extent returns nil for a value that has no time.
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
	e.values++
	v.id = e.values
	return &v
}

// intern returns the value that a tag and some parts identify, and makes it if there is none yet.
func (e *evaluation) intern(tag string, parts []*value, create func() *value) *value {
	key := string(appendKey(append(binary.AppendUvarint(nil, uint64(len(tag))), tag...), parts))
	if e.composites[key] == nil {
		created := create()
		e.composites[key] = created
	}
	return e.composites[key]
}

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
	} else if d.Unknown {
		return e.namedUnknown(d.Text, true)
	}
	return e.datum(d.Text)
}

func (e *evaluation) constant(text string) *value {
	if shape, isToken := e.shapes[text]; isToken {
		return e.intern("token "+text, nil, func() *value { return e.newToken(text, &token{}, shape) })
	} else if strings.HasPrefix(text, "?") && unknownPattern.MatchString(text) {
		return e.namedUnknown(strings.ToLower(text), false)
	}
	return e.datum(text)
}

func (e *evaluation) namedUnknown(name string, stored bool) *value {
	return e.intern("unknown "+name, nil, func() *value { return e.newVariable(&variable{name: name, stored: stored}) })
}

func (e *evaluation) newVariable(v *variable) *value {
	return e.unknownAt(linear{plus: v, times: 1})
}

func (e *evaluation) unknownAt(time linear) *value {
	if e.unknowns[time] == nil {
		e.unknowns[time] = e.newValue(value{kind: unknown, time: &time})
	}
	return e.unknowns[time]
}

// newToken makes one with endpoints of its own.
func (e *evaluation) newToken(text string, t *token, shape tcsp.Shape) *value {
	v := e.newValue(value{kind: tokenKind, text: text, token: t})
	if shape == tcsp.Instant {
		v.start = e.newVariable(&variable{name: "time", of: v})
		v.end = v.start
		return v
	}
	proper := func() tcsp.Condition { return e.precedes(v.start, v.end) }
	v.start = e.newVariable(&variable{name: "begin", of: v, definition: proper})
	v.end = e.newVariable(&variable{name: "end", of: v, definition: func() tcsp.Condition {
		e.point(v.start.time.plus)
		return tcsp.Constant(true)
	}})
	return v
}

// successor returns nil unless parent is a token that has a time.
func (e *evaluation) successor(function string, parent *value, args []*value) *value {
	if parent.kind != tokenKind || parent.start == nil {
		return nil
	} else if parent.horizon != nil || parent.token.depth >= e.depth || pastHorizon(args...) {
		return e.deeperToken(function, parent)
	}
	return e.intern("successor "+function, append([]*value{parent}, args...), func() *value {
		e.count(heavy)
		return e.newToken(function, &token{parent: parent, args: args, depth: parent.token.depth + 1}, parent.shape())
	})
}

func (e *evaluation) interval(start, end *value) *value {
	return e.intern("interval", []*value{start, end}, func() *value {
		v := e.newValue(value{kind: interval, start: start, end: end})
		if pastHorizon(start, end) {
			v.horizon = &horizon{}
		}
		return v
	})
}
