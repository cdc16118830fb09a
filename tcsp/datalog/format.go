package datalog

import (
	"slices"
	"strconv"
	"strings"
)

// maxText bounds the text of all answers together, in bytes.
const maxText = 128 << 20

// spell returns the text of a value. It stops soon after maxText.
func (e *evaluation) spell(v *value) string {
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
		text.WriteString(spellConstant(v.text))
	case v.kind == unknown:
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

func (e *evaluation) writeTime(text *strings.Builder, time *linear) {
	offset := time.offset
	if time.plus == nil {
		e.write(text, e.valueAt(linear{offset: offset, times: min(1, time.times+1)}))
		offset = 0
	}
	for i, v := range [...]*variable{time.plus, time.minus} {
		if v == nil {
			continue
		} else if text.WriteString(strings.Repeat(" - ", i) + v.name); v.of != nil {
			e.writeList(text, "(", []*value{v.of}, "", ")")
		}
	}
	if time.minus == nil && time.times == 0 {
		e.writeList(text, " - ", []*value{e.valueAt(linear{offset: -offset, times: 1})}, "", "")
	} else if offset > 0 {
		text.WriteString(" + " + strconv.FormatInt(offset, 10))
	} else if offset < 0 {
		text.WriteString(" - " + strconv.FormatInt(-offset, 10))
	}
}
