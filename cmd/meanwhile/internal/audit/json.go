package audit

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
)

type jsonHeader struct {
	File    string       `json:"file"`
	Rows    int          `json:"rows"`
	Unit    string       `json:"unit"`
	Notes   []string     `json:"notes"`
	Counts  map[kind]int `json:"counts"`
	Repairs []repair     `json:"repairs"`
}

type jsonConflict struct {
	Kind   kind      `json:"kind"`
	Detail string    `json:"detail"`
	Rows   []jsonRow `json:"rows"`
}

type jsonRow struct {
	Line   int               `json:"line"`
	Values map[string]string `json:"values"`
	From   string            `json:"from"`
	To     string            `json:"to"`
}

// WriteJSON writes the report as one object. It encodes one conflict at a time, so that a long list takes little
// memory.
func (r *Report) WriteJSON(to io.Writer) error {
	header, err := json.Marshal(jsonHeader{r.name, len(r.rows), r.unit.String(), r.notes, r.counts(), r.repairs()})
	if err != nil {
		return err
	}
	out := bufio.NewWriter(to)
	withoutClosingBrace := header[:len(header)-1]
	_, _ = out.WriteString(escapeInvisible(withoutClosingBrace) + `,"conflicts":[`) // Flush returns any error.

	separator := "\n"
	for _, found := range r.conflicts {
		encoded, err := json.Marshal(r.toJSON(found))
		if err != nil {
			return err
		}
		_, _ = out.WriteString(separator + escapeInvisible(encoded))
		separator = ",\n"
	}
	_, _ = out.WriteString("]}\n")
	return out.Flush()
}

func (r *Report) toJSON(found conflict) jsonConflict {
	converted := jsonConflict{Kind: found.kind(), Detail: found.explain()}
	for _, member := range found {
		values := map[string]string{}
		r.addValues(values, r.columns.Key, member.key)
		r.addValues(values, r.columns.Differs, member.differs)
		from, to := r.formatPoint(member.Start), r.formatPoint(member.End)
		converted.Rows = append(converted.Rows, jsonRow{member.line, values, from, to})
	}
	return converted
}

// addValues stores the cells of a tuple under the names of their columns.
func (r *Report) addValues(into map[string]string, columns []sheet.Column, values int32) {
	for i, value := range r.unpack(values) {
		into[columns[i].Name] = value
	}
}

// escapeInvisible escapes the characters that JSON allows unescaped, but that a terminal may hide or obey.
func escapeInvisible(encoded []byte) string {
	var text strings.Builder
	for _, r := range string(encoded) {
		if unicode.IsGraphic(r) {
			text.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&text, `\u%04x`, unit)
		}
	}
	return text.String()
}
