package witness

import "slices"

// A new unknown needs a first value before its row can be checked. The best guess is the one that makes the row's
// period shortest, since that is least likely to overlap another. A wrong guess costs a search, and never a wrong
// answer.

// insertion is the state of a candidate while the rows of a change are put in.
type insertion struct {
	// waiting holds the rows that have an unknown without a value. ready holds those of them that should be tried
	// again, because one of their unknowns has just got a value.
	waiting, ready []*Row
	// newMentions counts the mentions of new unknowns.
	newMentions int
}

// insert records and checks a new row. If no value can be guessed for one of its unknowns, the row waits until another
// row gives that unknown a value.
func (c *candidate) insert(r *Row) error {
	if err := c.insertIfValued(r); err != nil {
		return err
	}
	if !r.inserted {
		c.waiting = append(c.waiting, r)
		for _, u := range r.unknowns {
			if !u.hasValue {
				u.rows = append(u.rows, r)
			}
		}
	}
	return c.insertReady()
}

// insertIfValued records and checks a row if all its unknowns have values, or can be given one by shortestGuess.
func (c *candidate) insertIfValued(r *Row) error {
	if r.inserted {
		return nil
	}
	if u, value := r.shortestGuess(); u != nil {
		c.setFirstValue(u, value)
	}

	if slices.ContainsFunc(r.unknowns, func(u *unknown) bool { return !u.hasValue }) {
		return nil
	}
	r.inserted = true
	for _, u := range r.unknowns {
		c.recordMention(u, r)
		c.rememberNewMention(u, r)
	}
	return c.checkAgainstAll(r)
}

// shortestGuess returns the one endpoint that lacks a value, and the value that makes the period one unit long. It
// returns nil unless the other endpoint has a finite value.
func (r *Row) shortestGuess() (*unknown, int64) {
	switch start, end := r.start, r.end; {
	case start.hasValue() && !end.hasValue() && finite(start.value()):
		return end.unknown, start.value() + 1
	case end.hasValue() && !start.hasValue() && finite(end.value()):
		return start.unknown, end.value() - 1
	}
	return nil, 0
}

func (c *candidate) setFirstValue(u *unknown, value int64) {
	u.value, u.recorded, u.hasValue = value, value, true
	c.ready = append(c.ready, u.rows...)
	u.rows = nil
	c.method = max(c.method, ByPropagation)
}

func (c *candidate) insertReady() error {
	for len(c.ready) > 0 {
		next := c.ready[0]
		c.ready = c.ready[1:]
		if err := c.insertIfValued(next); err != nil {
			return err
		}
	}
	return nil
}

// insertWaiting gives values to the unknowns that no known instant is tied to, and inserts their rows.
func (c *candidate) insertWaiting() error {
	for _, r := range c.waiting {
		if err := c.guessOutsideGroup(r); err != nil {
			return err
		}
		if err := c.insertReady(); err != nil {
			return err
		}
	}

	for _, r := range c.waiting {
		for _, u := range r.unknowns {
			if !u.hasValue {
				c.setFirstValue(u, 0)
			}
		}
	}
	c.waiting = nil
	return c.insertReady()
}

// guessOutsideGroup places a period that has no finite endpoint yet before or after all the rows of its group. It
// leaves room for the other waiting rows, which may share unknowns with it.
func (c *candidate) guessOutsideGroup(r *Row) (err error) {
	anchor := r.start
	if anchor.hasValue() {
		anchor = r.end
	}

	if anchor.hasValue() {
		return nil
	}
	var first, last, value int64
	if len(r.slots) > 0 {
		if first, last, err = r.slots[0].bounds(c.view); err != nil {
			return err
		}
	}

	margin := int64(len(c.waiting)) + 1
	if finite(last) && r.start.fixed != -infinity {
		value = last + margin
	} else if finite(first) {
		value = first - margin
	}
	c.setFirstValue(anchor.unknown, value)
	return nil
}
