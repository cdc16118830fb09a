package datalog

import (
	"slices"
	"strconv"
	"strings"
)

// maxText bounds the text of all answers together, in bytes.
const maxText = 128 << 20

// format returns the text of a value. It stops writing soon after maxText bytes.
func (e *evaluation) format(v *value) string {
	if v.kind == data {
		return v.text
	}
	var text strings.Builder
	e.write(&text, v)
	return text.String()
}

func (e *evaluation) write(text *strings.Builder, v *value) {
	switch {
	case text.Len() > maxText:
	case v.kind == null:
		text.WriteString("NULL")
	case v.kind == data:
		text.WriteString(formatConstant(v.text))
	case v.kind == symbolic:
		e.writeTime(text, v.time)
	case v.kind == interval:
		e.writeList(text, "[", []*value{v.start, v.end}, ", ", "]")
	case v.token.parent != nil:
		e.writeList(text, v.text+"(", append([]*value{v.token.parent}, v.token.args...), ", ", ")")
	case v.token.starts != nil:
		members := v.members()
		slices.SortFunc(members, e.compareNames)
		e.writeList(text, "", slices.Compact(members), " & ", "")
	default:
		text.WriteString(v.text)
	}
}

func (e *evaluation) writeList(text *strings.Builder, before string, values []*value, between, after string) {
	text.WriteString(before)
	for i, v := range values {
		if i > 0 {
			text.WriteString(between)
		}
		e.write(text, v)
	}
	text.WriteString(after)
}

// writeTime writes a symbolic time or amount, such as "end(k1) - begin(k1) + 2".
func (e *evaluation) writeTime(text *strings.Builder, time *linear) {
	offset := time.offset
	if time.plus == nil {
		// Write the constant first, as in "8 - time(k1)".
		e.write(text, e.valueAt(linear{offset: offset, timeCount: min(1, time.timeCount+1)}))
		offset = 0
	}

	for i, v := range [...]*variable{time.plus, time.minus} {
		if v == nil {
			continue
		}
		text.WriteString(strings.Repeat(" - ", i) + v.name)
		if v.token != nil {
			e.writeList(text, "(", []*value{v.token}, "", ")")
		}
	}

	if time.minus == nil && time.timeCount == 0 {
		// This is a variable time minus a known one, so the constant is written as a time too.
		e.writeList(text, " - ", []*value{e.valueAt(linear{offset: -offset, timeCount: 1})}, "", "")
	} else if offset > 0 {
		text.WriteString(" + " + strconv.FormatInt(offset, 10))
	} else if offset < 0 {
		text.WriteString(" - " + strconv.FormatInt(-offset, 10))
	}
}
