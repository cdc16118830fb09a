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

type jsonHead struct {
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

// WriteJSON writes one object, a conflict at a time.
func (r *Report) WriteJSON(to io.Writer) error {
	head, err := json.Marshal(jsonHead{r.name, len(r.rows), r.unit.String(), r.notes, r.counts(), r.repairs()})
	if err != nil {
		return err
	}
	out, separator := bufio.NewWriter(to), "\n"
	_, _ = out.WriteString(escapeHidden(head[:len(head)-1]) + `,"conflicts":[`) // Flush returns any error.
	for _, f := range r.findings {
		conflict := jsonConflict{Kind: f.kind(), Detail: f.explain()}
		for _, member := range f {
			values := map[string]string{}
			r.label(values, r.columns.Key, member.key)
			r.label(values, r.columns.Differs, member.differs)
			conflict.Rows = append(conflict.Rows, jsonRow{member.line, values, r.stated(member.Start), r.stated(member.End)})
		}
		encoded, err := json.Marshal(conflict)
		if err != nil {
			return err
		}
		_, _ = out.WriteString(separator + escapeHidden(encoded))
		separator = ",\n"
	}
	_, _ = out.WriteString("]}\n")
	return out.Flush()
}

func (r *Report) label(into map[string]string, columns []sheet.Column, values int32) {
	for i, value := range r.unpack(values) {
		into[columns[i].Name] = value
	}
}

// escapeHidden covers the characters that JSON allows bare and that a terminal may obey.
func escapeHidden(encoded []byte) string {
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
