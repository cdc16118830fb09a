package integration

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
)

// The browser's Back and Forward buttons undo and redo a filter. A refresh adds nothing to the history.
func useBackAndForward(_ *testing.T, b *browser) {
	b.awaitContains("#count", "9 lanes")
	b.goToFilter()
	b.press("Hose 76" + kb.Enter)
	b.awaitTexts(".key", "Hose 76")
	b.click("#refresh", "")
	evaluate[bool](b, `(history.back(), true)`)
	b.awaitContains("#count", "9 lanes")
	evaluate[bool](b, `(history.forward(), true)`)
	b.awaitTexts(".key", "Hose 76")
}

// Panning never leaves a label cut by the edge. A lane whose rows are out of view says so, and a click returns to them.
func panRowsOutOfView(t *testing.T, b *browser) {
	b.awaitContains("#count", "9 lanes")
	assert.Empty(t, b.texts(".elsewhere"))

	// Each step brings another tick to the edge of the axis.
	for range 6 {
		before := b.find(".tick", "").Left
		b.click("#pan-later", "")
		b.await(func(t assert.TestingT) { assert.NotEqual(t, before, b.find(".tick", "").Left) })
		cutLabels := evaluate[[]string](b, `[...document.querySelectorAll('.tick')]
			.filter(e => e.innerText && e.offsetLeft + e.offsetWidth > e.parentElement.clientWidth)
			.map(e => e.innerText)`)
		assert.Empty(t, cutLabels, "labels that the edge cuts")
	}

	b.awaitTexts(`[aria-label="Clutch 9"] .elsewhere`, "← 2 rows out of view")
	b.awaitTexts(`[aria-label="Axle 114"] .elsewhere`) // Its open end is in view.
	b.click(`[aria-label="Clutch 9"] .elsewhere`, "")
	b.awaitTexts(`[aria-label="Clutch 9"] .elsewhere`)
	assert.Greater(t, b.find(".bar", "2B").width(), 300.0)
}

// Every caption is readable in full, even with long keys, line breaks, early years and open ends.
func readEveryCaption(t *testing.T, b *browser, w *website) {
	w.runSQL("CREATE TABLE stay (item VARCHAR(40), place TEXT, s TIMEPOINT(DAY), e TIMEPOINT, PERIOD FOR p (s, e), "+
		"UNIQUE k (item, p WITHOUT OVERLAPS) NOT ENFORCED)",
		`INSERT INTO stay VALUES ('Amphora with two handles', 'Rome', '0100-01-01', '0800-01-01'),
			('Amphora with two handles', 'Aachen', '0800-01-01', 'infinity'),
			('Bowl', 'Trier', '0200-01-01', '0400-01-01'), ('Bowl', 'Upper\nRhine', '0300-01-01', '?sold'),
			('Coin', 'York', '?', '0700-01-01'),
			('Dish', 'Ostia', '-infinity', '0100-01-01'), ('Ewer', 'Metz', '1000-01-01', '9999-12-31')`)

	b.open(w.url)
	b.awaitContains("#conflicts", "item Bowl")
	b.awaitTexts(".possible .text", "Upper Rhine – ?sold", "? – York")
	assert.Empty(t, b.clippedTexts(".key bdi, .text"))
	assert.Greater(t, b.find(".bar", "Rome").width(), 300.0,
		"early years are fitted, and the dates that mean always are not")
	for _, open := range []string{"Aachen", "Ostia"} {
		assert.Greater(t, b.find(".bar", open).width(), 90.0, open)
	}

	sign, faint := b.find(".bar.conflict:has(.possible) .warning", ""), b.find(".possible", "?sold")
	assert.Greater(t, sign.Left, faint.Left, "the certain day has no room for the sign")
	b.awaitTexts("#unknowns b", "?sold", "? in item Coin")

	b.open(w.url + "#database=test&table=stay&until=0250-01-01")
	b.awaitTexts(".captioned", "Ostia")
}

// A lane with more rows than are drawn marks the spans that it leaves out, and is flagged for a conflict among them.
func seeWhatALongLaneLeavesOut(t *testing.T, b *browser, w *website) {
	var rows []string
	for n := range 450 {
		rows = append(rows, fmt.Sprintf("(1, %d, %d)", 10*n, 10*n+8))
	}
	w.runSQL("CREATE TABLE stay (part INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), "+
		"UNIQUE k (part, p WITHOUT OVERLAPS) NOT ENFORCED)",
		"INSERT INTO stay VALUES (1, 2, 4), (2, 0, 4500), "+strings.Join(rows, ", "))

	b.open(w.url)
	b.awaitTexts(".lane.conflict .key", "1")
	b.awaitTexts(".bar.conflict")
	b.awaitTexts(".unread", "Earlier rows not drawn")
	assert.InDelta(t, b.find(".bar", "").Left, b.find(".unread", "").Right, 1)

	b.click(".turns button", "Earlier")
	b.awaitFocus("from 500 until 508")
	assert.InDelta(t, b.find(".bar", "").Left, b.find(".unread.earlier", "").Right, 1)
	lastBar := b.find(".lane:first-child .bar:nth-last-of-type(2)", "")
	assert.InDelta(t, lastBar.Right, b.find(".unread.later", "").Left, 1)
	b.click(".turns button", "Earlier")
	b.awaitFocus("In conflict: from 0 until 8")
	b.awaitTexts(".unread.earlier")
}
