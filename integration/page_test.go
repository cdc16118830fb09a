package integration

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var screenshot = flag.String("screenshot", "", "write the manual's picture of the timeline page to this `file`")

// TestPage drives the timeline page in a browser. The page draws each key as a lane, and each row as a bar in its lane.
// The subtests share one browser, because starting it takes longer than they do. Each states its own rule.
func TestPage(t *testing.T) {
	t.Parallel()
	shared := newBrowser(t)
	cmd := command(t, "demo")
	cmd.Env = append(os.Environ(), "TMPDIR="+cmd.Dir, "TMP="+cmd.Dir)
	demo := launch(t, cmd)
	demoURL := urlPattern.FindString(demo.banner)

	subtest := func(name, url string, drive func(*testing.T, *browser)) {
		t.Run(name, func(t *testing.T) {
			b := &browser{t, shared.ctx}
			b.do(chromedp.EmulateViewport(1280, 700))
			b.open(url)
			drive(t, b)
			// Leave the page, or a request that outlives its server would put an error in the console.
			b.do(chromedp.Navigate("about:blank"))
		})
	}

	subtest("picture", demoURL, takeThePicture)
	subtest("demo", demoURL, seeTheDemo)
	subtest("unknown", demoURL, seeAnUnknown)
	subtest("keyboard", demoURL, useTheKeyboard)
	subtest("mouse", demoURL, useTheMouse)
	subtest("phone", demoURL, useAPhone)
	subtest("history", demoURL, useBackAndForward)
	subtest("out of view", demoURL, panRowsOutOfView)
	// This one changes the demo's data, so it comes last.
	subtest("conflict", demoURL, func(t *testing.T, b *browser) {
		repairAConflict(t, b, dial(t, "root", demo.address, "warehouse"))
	})

	for name, drive := range map[string]func(*testing.T, *browser, *website){
		"empty":     fillAnEmptyDatabase,
		"password":  signIn,
		"markup":    seeMarkup,
		"units":     seeEachUnit,
		"pages":     turnPages,
		"captions":  readEveryCaption,
		"long lane": seeWhatALongLaneLeavesOut,
	} {
		subtest(name, "about:blank", func(t *testing.T, b *browser) { drive(t, b, newWebsite(t)) })
	}
}

// takeThePicture writes the screenshot for docs/timeline.md.
func takeThePicture(t *testing.T, b *browser) {
	if *screenshot == "" {
		t.Skip("no -screenshot")
	}
	b.click(".bar.conflict", "6D")
	b.awaitContains("#detail pre", "UPDATE")
	b.saveScreenshot(*screenshot)
}

// Each bar is drawn to scale, with its certain part apart from its possible part, and with open ends marked.
func seeTheDemo(t *testing.T, b *browser) {
	b.awaitContains("#count", "9 lanes, 21 rows")

	// 3A is certain from 3 to 25 January and possible until 9 February. 4A is possible from 1 February.
	certain, possible, next := b.find(".certain", "3A"), b.find(".possible", "?left"), b.find(".possible", "?arrived")
	day := (certain.Right - certain.Left) / 22
	assert.InDelta(t, certain.Right, possible.Left, 1)
	assert.InDelta(t, certain.Right+15*day, possible.Right, 1)
	assert.InDelta(t, certain.Right+7*day, next.Left, 1)
	assert.InDelta(t, certain.Left+16*day, b.find(".tick", "19 Jan").Left, 1)
	assert.Greater(t, next.Top, possible.Bottom, "rows that may overlap are drawn apart")

	b.awaitTexts(".open-end .certain", "5B · scan", "4D · scan", "3C · scan")
	b.awaitTexts(".open-start .certain", "7A · scan")
	b.awaitTexts(".unbounded-end .possible", "?lost")
	b.awaitTexts(".whole", "?lent – 9A · scan – ?returned")
	assert.InDelta(t, b.find("#axis", "").Right, b.find(".open-end", "").Right, 5)

	b.do(chromedp.Focus("#table"))
	b.press(kb.ArrowDown)
	b.awaitTexts(".key", "10527")
	b.awaitContains("#unknowns", "?x", "2026-01-04 to 2026-01-22")
	b.awaitContains("#conflicts", "None")
}

// Choosing an unknown shows its earliest and latest values, and the rows that bound it.
func seeAnUnknown(_ *testing.T, b *browser) {
	b.click(".possible", "?left")
	b.awaitTexts(".window dd", "2026-01-25", "2026-02-09")
	b.awaitContains("#detail", "Counted on 3A", "Repair takes a week", "Counted on 4A")

	b.click(".close", "")
	b.click(".item", "?returned")
	b.awaitTexts(".window dd", "2026-01-29", "2026-02-26")
	b.awaitContains("#detail", "Loan slip", "must not overlap")
	b.awaitTexts(".bar.chosen .certain", "3C · scan")
}

// A conflict is marked and explained, and running the statement that the page proposes removes it.
func repairAConflict(t *testing.T, b *browser, c *client) {
	b.awaitTexts(".lane:has(.bar.conflict) .key", "Clutch 9", "Hose 76")
	assert.Len(t, b.texts(".bar .warning"), 4, "a sign, and not colour alone, marks each row")
	b.click(".item", "Clutch 9")
	b.awaitTexts(".card .title b", "2026-01-08 → 2026-02-12", "2026-02-01 → 2026-03-06")
	b.awaitContains("#detail", "which key 'one_place' forbids")
	b.awaitTexts(".bar.chosen .certain", "2B · scan", "6D · paper")
	b.awaitContains("#detail pre", "UPDATE `depot`.`stock`")

	c.must(b.texts("#detail pre")[0]) // The client is in the database that the demo tells users to connect to.
	b.click("#refresh", "")
	b.awaitTexts(".lane:has(.bar.conflict) .key", "Hose 76")
}

// Moving between rows, opening details, zooming, panning and filtering all work from the keyboard.
func useTheKeyboard(t *testing.T, b *browser) {
	b.awaitContains("#conflicts", "Clutch 9")
	b.do(chromedp.Focus("#refresh"))
	b.press(kb.Tab)
	b.awaitFocus("1A · scan, from 2026-01-05 until 2026-01-26")
	b.press(kb.ArrowDown)
	b.awaitFocus("until ?left (2026-01-25 to 2026-02-09)")

	b.press(kb.Enter)
	b.awaitContains("#detail", "Certain from 2026-01-03 until 2026-01-25")
	b.press(kb.Tab + kb.Tab + kb.Enter)
	b.awaitTexts(".window dd", "2026-01-25", "2026-02-09")
	b.press(kb.Escape)
	b.awaitFocus("3A · scan")

	b.press(kb.ArrowDown + kb.ArrowRight)
	b.awaitFocus("In conflict: 6D")
	b.press(kb.Enter)
	b.awaitContains("#detail pre", "UPDATE")
	b.press(kb.Escape)

	before := b.find(".bar", "2C")
	b.press("+")
	b.await(func(t assert.TestingT) { assert.InDelta(t, 1.6*before.width(), b.find(".bar", "2C").width(), 1) })
	zoomed := b.find(".bar", "2C")
	b.press(kb.ArrowRight, chromedp.KeyModifiers(chromedp.ModifierShift))
	b.await(func(t assert.TestingT) { assert.Less(t, b.find(".bar", "2C").Left, zoomed.Left-100) })
	b.press("0")
	assert.InDelta(t, before.Left, b.find(".bar", "2C").Left, 1)

	b.goToFilter()
	b.press("Hose 76" + kb.Enter)
	b.awaitTexts(".key", "Hose 76")
	b.do(chromedp.Reload())
	b.awaitTexts(".key", "Hose 76")
	b.goToFilter()
	b.press("none" + kb.Enter)
	b.awaitTexts(".nothing", "No row has this key. A filter takes the whole value.")
	assert.Empty(t, b.texts("#grid"), "no line is drawn beside nothing")
}

// Dragging pans the view, and the wheel zooms around the pointer.
func useTheMouse(t *testing.T, b *browser) {
	before := b.find(".bar", "2C")
	b.drag(before.Left+20, before.Top+10, 60)
	b.await(func(t assert.TestingT) { assert.InDelta(t, before.Left+60, b.find(".bar", "2C").Left, 1) })
	assert.Empty(t, b.texts("#detail"), "a drag is not a click")

	b.wheel(before.Left+60, b.find("#axis", "").Top+10, -100)
	b.await(func(t assert.TestingT) {
		after := b.find(".bar", "2C")
		assert.Greater(t, after.width(), 1.2*before.width())
		assert.InDelta(t, before.Left+60, after.Left, 2, "the time under the pointer stays there")
	})
}

// The page fits a phone's screen, and pinching zooms it.
func useAPhone(t *testing.T, b *browser) {
	const width = 360
	b.do(chromedp.EmulateViewport(width, 700, chromedp.EmulateMobile, chromedp.EmulateTouch))
	b.await(func(t assert.TestingT) { assert.LessOrEqual(t, b.find(".open-end", "").Right, float64(width)) })
	assert.Empty(t, b.clippedTexts(".key bdi"))

	before := b.find(".bar", "2C")
	b.pinch(150, before.Top+10, 40, 80)
	b.await(func(t assert.TestingT) { assert.InDelta(t, 2*before.width(), b.find(".bar", "2C").width(), 2) })

	b.click("#fit", "")
	b.click(".bar.conflict", "8B")
	b.awaitContains("#detail pre", "UPDATE")
	assert.Equal(t, width, evaluate[int](b, `document.documentElement.scrollWidth`))
	const chosenRowIsOnTop = `(({x, y}) => document.elementFromPoint(x + 30, y + 5).closest('.chosen') !== null)
		([...document.querySelectorAll('.bar.chosen')].at(-1).getBoundingClientRect())`
	assert.True(t, evaluate[bool](b, chosenRowIsOnTop), "the details do not cover the row")
}

// With no temporal table the page offers SQL that makes one. It copes with a table that is emptied, renamed or dropped.
func fillAnEmptyDatabase(t *testing.T, b *browser, w *website) {
	b.open(w.url)
	b.awaitContains("#empty", "No table has a period yet")
	c := dial(t, "root", w.address(), "?multiStatements=true")
	c.must(b.texts("#empty pre")[0])
	b.click("#look-again", "")
	b.awaitContains("#unknowns", "?moved", "2026-01-04 to 2026-02-14")

	c.must("USE shop; DELETE FROM stay")
	b.press("r")
	b.awaitTexts(".nothing", "This table has no rows.")

	b.open(w.url + "#database=shop&table=stay&key.part=one")
	b.awaitContains("#error", "part holds numbers")
	b.click("#clear", "")
	b.awaitTexts(".nothing", "This table has no rows.")

	c.must("RENAME TABLE stay TO visit")
	b.press("r")
	b.awaitContains("#error", "shop.stay is gone")
	assert.Equal(t, "shop.visit", evaluate[string](b, `document.getElementById('table').value`))
	b.open(w.url + "#database=shop&table=stay")
	b.awaitContains("#error", "shop.stay is gone")
	c.must("DROP TABLE visit")
	b.press("r")
	b.awaitContains("#empty", "No table has a period yet")
}

// Once root has a password the page asks for an account. It stores no password, and signing out clears the data shown.
func signIn(t *testing.T, b *browser, w *website) {
	w.runSQL(stayTable, "CREATE TABLE secret LIKE stay", "INSERT INTO stay VALUES (1, 7, 0, 5)",
		"CREATE USER clerk IDENTIFIED BY 'pencil'",
		"CREATE TABLE inbox LIKE stay", "GRANT INSERT ON test.inbox TO clerk",
		"GRANT SELECT ON test.stay TO clerk", "ALTER USER root@localhost IDENTIFIED BY 'two words'")

	b.open(w.url)
	b.awaitContains("#sign-in", "Sign in")
	b.press("clerk" + kb.Tab + "pen" + kb.Enter)
	b.awaitContains("#sign-in-error", "Access denied for user 'clerk'")
	require.Empty(t, b.texts("#workspace"))

	b.press("pencil" + kb.Enter)
	b.awaitTexts(".key", "7")
	b.awaitTexts("#table", "test.stay")
	const storedByBrowser = `[document.cookie, localStorage.length, sessionStorage.length,
		document.getElementById('password').value].join('|')`
	assert.Equal(t, "|0|0|", evaluate[string](b, storedByBrowser))

	b.click("#sign-out", "")
	b.awaitContains("#sign-in", "Sign in")
	assert.Zero(t, evaluate[int](b, `document.querySelectorAll('.lane, .item, option').length`))
}

// HTML and quotes in names and values are shown as text, and never run.
func seeMarkup(t *testing.T, b *browser, w *website) {
	const markup = `<img src=x onerror="document.title='run'">`
	const name, quoted = "<b>?'`\"&amp;", "`<b>?'``\"&amp;`"
	named := strings.NewReplacer("@", quoted).Replace
	w.runSQL(
		named("CREATE DATABASE @"),
		named("CREATE TABLE @.@ (@ VARCHAR(60), note TEXT, s TIMEPOINT(DAY), e TIMEPOINT, PERIOD FOR p (s, e), "+
			"UNIQUE @ (@, p WITHOUT OVERLAPS) NOT ENFORCED)"),
	)
	insert := named("INSERT INTO @.@ VALUES (?, ?, '2026-01-01', '2026-03-01'), " +
		"(?, '</script>', '2026-02-01', '2026-04-01'), ('plain', '', '2026-01-01', '?')")
	w.connect(t).must(insert, markup, markup, markup)

	b.open(w.url)
	b.awaitTexts("#table", name+"."+name)
	b.awaitTexts("#corner", name)
	b.awaitTexts(".key", markup, "plain")
	b.awaitTexts(".conflict .certain", markup, "</script>")

	b.goToFilter()
	b.press(markup + kb.Enter)
	b.awaitTexts(".key", markup)
	b.click(".item", markup)
	b.awaitContains("#detail .card", name+" "+markup, "</script>")
	b.awaitContains("#detail pre", "UPDATE "+quoted+"."+quoted)
	assert.Zero(t, evaluate[int](b, `document.querySelectorAll('main img, body script, option *').length`))
	assert.Equal(t, name+"."+name+" · Meanwhile", evaluate[string](b, `document.title`))
}

// For every type and unit of time, bars are to scale and the axis has the right labels.
func seeEachUnit(t *testing.T, b *browser, w *website) {
	// The second row is twice as long as the first, and begins at a tick.
	cases := []struct{ typ, first, second, third, tick string }{
		{"TIMEPOINT(INTEGER)", "-100", "0", "200", "0"},
		{"TIMEPOINT(INTEGER)", "9007199254000000", "9007199254200000", "9007199254600000", "9,007,199,254,200,000"},
		{"TIMEPOINT(DAY)", "0050-01-01", "0060-01-01", "0080-01-01", "60"},
		{"TIMEPOINT(HOUR)", "1969-12-31 21:00:00", "1970-01-01 00:00:00", "1970-01-01 06:00:00", "00:00"},
		{"TIMEPOINT(MINUTE)", "2026-03-29 01:50:00", "2026-03-29 02:00:00", "2026-03-29 02:20:00", "02:00"},
		{"TIMEPOINT(SECOND)", "2026-01-01 10:00:20", "2026-01-01 10:00:30", "2026-01-01 10:00:50", "10:00:30"},
		{
			"TIMEPOINT(MICROSECOND)",
			"2026-01-01 10:00:00.000100", "2026-01-01 10:00:00.000200", "2026-01-01 10:00:00.000400", ".000200",
		},
		{"DATE", "2025-10-03", "2026-01-01", "2026-06-30", "Jan"},
		{"DATETIME(3)", "2026-01-01 10:00:00.100", "2026-01-01 10:00:00.200", "2026-01-01 10:00:00.400", ".200"},
		{"TIMESTAMP", "2026-01-01 09:00:00", "2026-01-01 12:00:00", "2026-01-01 18:00:00", "12:00"},
	}
	for i, c := range cases {
		w.runSQL(fmt.Sprint("CREATE DATABASE d", i),
			fmt.Sprintf("CREATE TABLE d%d.t (note TEXT, s %s, e %[2]s, PERIOD FOR p (s, e))", i, c.typ),
			fmt.Sprintf("INSERT INTO d%d.t VALUES ('short', '%s', '%s'), ('long', '%[3]s', '%s')",
				i, c.first, c.second, c.third))
		if c.typ == "DATE" {
			w.runSQL(fmt.Sprintf("INSERT INTO d%d.t VALUES ('for ever', '%s', '9999-12-31')", i, c.third))
		}
	}

	b.open(w.url)
	b.awaitContains("#count", "2 rows")
	for i, c := range cases {
		evaluate[string](b, `location.hash = %s`, fmt.Sprintf("database=d%d&table=t", i))
		b.await(func(t assert.TestingT) {
			assert.Equal(t, fmt.Sprintf("d%d.t · Meanwhile", i), evaluate[string](b, `document.title`))
		})
		short, long := b.find(".bar", "short"), b.find(".bar", "long")
		assert.Greater(t, short.width(), 150.0, c.typ)
		assert.InDelta(t, 2*short.width(), long.width(), 1, c.typ)

		tickAtSecondRow := fmt.Sprintf(`[...document.querySelectorAll('.tick')]
			.find(e => Math.abs(e.getBoundingClientRect().left - %f) < 1)?.lastChild.data ?? ''`, long.Left)
		assert.Equal(t, c.tick, evaluate[string](b, tickAtSecondRow), c.typ)
	}
}

// Many lanes, and many rows of one lane, are shown in pages. A conflict's button goes to the page that holds its row.
func turnPages(_ *testing.T, b *browser, w *website) {
	var rows []string
	for n := range 300 {
		rows = append(rows, fmt.Sprintf("(%d, 0, 5), (0, %d, %d)", 1+n, 10*n, 10*n+8))
	}
	w.runSQL("CREATE TABLE stay (part INT, s TIMEPOINT(INTEGER), e TIMEPOINT, PERIOD FOR p (s, e), "+
		"UNIQUE k (part, p WITHOUT OVERLAPS) NOT ENFORCED)",
		"INSERT INTO stay VALUES (0, 2, 4), (150, 1, 2), "+strings.Join(rows, ", "))

	b.open(w.url)
	first := ".lane:first-child .key"
	b.awaitTexts("#count", "25 lanes, 64 rows")
	b.click(".turns button", "Earlier")
	b.awaitFocus("from 600 until 608")
	b.click(".turns button", "Later")
	b.awaitFocus("from 1000 until 1008")

	b.press("n")
	b.awaitTexts(first, "25")
	b.click("#last", "")
	b.awaitTexts(first, "276")
	b.awaitTexts("nav [aria-disabled=true]", "Next", "Last")
	b.press("p")
	b.awaitTexts(first, "251")

	b.click(".item", "part 150")
	b.click(".card button", "Show")
	b.awaitTexts(".lane:has(.chosen) .key", "150")
	b.press(kb.Escape)
	b.click(".item", "part 0")
	b.click(".card button", "Show")
	b.awaitTexts(".lane:has(.chosen) .key", "0")
}
