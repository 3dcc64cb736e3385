package logs

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
)

// timeColumns are the columns that a row's time is made of. Those that are absent are -1.
type timeColumns struct {
	lo, hi int
	// date holds the day, and fraction the part of a second, apart from the time.
	date, fraction int
	fractionUnit   timeUnit
	steps          bool
}

func (c timeColumns) has(column int) bool {
	return column == c.lo || column == c.hi || column == c.date || column == c.fraction
}

// findTime chooses the clock's columns: those that are mapped, then real times, then steps.
func (b *binder) findTime() (c timeColumns, err error) {
	c.date, c.fraction = -1, -1
	order := []string{"time", "step"}
	if b.settings.Columns["step"] != "" || b.settings.Columns["step_lo"] != "" {
		slices.Reverse(order)
	}
	found := false
	for _, name := range order {
		if !found && !b.isQuantity(name) {
			if c.lo, c.hi, found, err = b.pair(name); err != nil {
				return c, err
			}
			c.steps = name == "step"
		}
	}
	mapped := found
	if !found {
		if c.lo, c.steps, err = b.chooseTime(); err != nil {
			return c, err
		}
		c.hi = c.lo
	}
	if !c.steps {
		err = b.joinDate(&c, mapped)
		b.joinFraction(&c)
	}
	for _, column := range []int{c.lo, c.hi, c.date, c.fraction} {
		if column >= 0 && b.taken[column] == "" {
			b.taken[column] = "time"
		}
	}
	return c, err
}

func (b *binder) free(test func(column int) bool) (columns []int) {
	for column := range b.width() {
		if b.taken[column] == "" && test(column) {
			columns = append(columns, column)
		}
	}
	return columns
}

func hasDate(cell []byte) bool { s, ok := parseStamp(cell); return ok && s.hasDate }

func hasTime(cell []byte) bool { s, ok := parseStamp(cell); return ok && s.hasTime }

func hasTimeUnit(cell []byte) bool { _, _, ok := cutTimeUnit(cell); return ok }

func dateAlone(cell []byte) bool {
	s, ok := parseStamp(cell)
	return ok && s.hasDate && s.seconds == 0 && s.fraction == 0
}

// advances reports whether a column behaves like a clock: stamps that change, or numbers that mostly move one way.
func (b *binder) advances(column int) bool {
	cells := b.column(column)
	if len(cells) == 0 || 2*len(cells) < len(b.rows) || len(cells) > 1 && !slices.ContainsFunc(cells, func(cell []byte) bool { return !bytes.Equal(cell, cells[0]) }) {
		return false
	}
	if mostly(cells, isStamp) || mostly(cells, hasTimeUnit) {
		return true
	}
	up, down, last := 0, 0, math.NaN()
	for _, cell := range cells {
		value, _ := parseFloat(bytes.ReplaceAll(cell, []byte(","), []byte(".")))
		if value > last {
			up++
		} else if value < last {
			down++
		}
		last = value
	}
	return mostly(cells, isNumber) && 10*min(up, down) <= up+down
}

func (b *binder) chooseTime() (column int, steps bool, err error) {
	if b.header == nil {
		if b.taken[0] != "" {
			return 0, false, errors.New("no column holds the time; name it with --column time=NUMBER")
		}
		if dateAndTime := b.free(func(c int) bool { return c == 1 && mostly(b.column(0), dateAlone) && mostly(b.column(1), hasTime) }); len(dateAndTime) > 0 {
			return 1, false, nil
		}
		return 0, false, nil
	}
	if value, mapped := b.settings.Columns["time"]; !mapped || value != "" {
		if candidates := b.timeCandidates(); len(candidates) > 1 {
			return 0, false, ask(b.columnChoices("time", candidates), "%d columns could be the time", len(candidates))
		} else if len(candidates) == 1 {
			return candidates[0], false, nil
		}
	}
	if found := matching(b.header, "step", b.taken); len(found) == 1 {
		// A tester's program step stays the same over many rows.
		if cells := b.column(found[0]); b.header[found[0]].text != "step" && len(slices.CompactFunc(slices.Clone(cells), bytes.Equal)) <= len(cells)/2 {
			return 0, false, fmt.Errorf("the column %s repeats its values, so it is no clock; name the time with --column time=HEADER. The columns are %s", quotedList([]string{b.title(found[0])}), b.headingList())
		}
		return found[0], true, nil
	}
	if date, mapped := b.columns["date"]; mapped && !b.isQuantity("date") {
		return date, false, nil
	}
	if dates := b.free(func(c int) bool { return b.header[c].key == "date" || mostly(b.column(c), hasDate) && b.advances(c) }); len(dates) == 1 {
		return dates[0], false, nil
	}
	if len(b.rows) == 0 { // only rows could show which column is the clock
		return 0, false, errNoSamples
	}
	if clocks := b.free(b.advances); len(clocks) > 0 {
		return 0, false, ask(b.columnChoices("time", clocks), "no column is headed `time` or `step`")
	}
	return 0, false, fmt.Errorf("no column is headed `time` or `step`; the columns are %s. Name one with --column time=HEADER", b.headingList())
}

// timeCandidates returns the columns that pass the strictest test that any passes.
func (b *binder) timeCandidates() []int {
	rank := func(column int) int { return b.header[column].timeRank() }
	batched := slices.ContainsFunc(b.header, func(h heading) bool { return h.shared })
	for _, test := range []func(int) bool{
		func(c int) bool { return batched && !b.header[c].shared && rank(c) > 0 },
		func(c int) bool { return rank(c) == rankTime && (len(b.rows) == 0 || len(b.column(c)) > 0) },
		func(c int) bool { return rank(c) == rankTimeAlias && (len(b.rows) == 0 || len(b.column(c)) > 0) },
		func(c int) bool {
			return b.advances(c) && mostly(b.column(c), hasTime) && !mostly(b.column(c), dateAlone) && (rank(c) > 0 || mostly(b.column(c), hasDate))
		},
		func(c int) bool {
			return rank(c) > 0 && b.advances(c) && !b.header[c].hasWord("step delta dt interval duration remaining")
		},
		func(c int) bool {
			return b.advances(c) && mostly(b.column(c), hasTime) && !b.header[c].hasWord("duration")
		},
	} {
		found := b.free(test)
		if moving := slices.DeleteFunc(slices.Clone(found), func(c int) bool { return !b.advances(c) }); len(moving) > 0 {
			found = moving
		}
		if dated := slices.DeleteFunc(slices.Clone(found), func(c int) bool { return !mostly(b.column(c), hasDate) }); len(dated) > 0 {
			found = dated
		}
		if len(found) > 0 {
			return slices.CompactFunc(found, b.agree)
		}
	}
	return nil
}

// agree reports whether two columns hold the same cells.
func (b *binder) agree(first, second int) bool {
	return slices.EqualFunc(b.column(first), b.column(second), bytes.Equal)
}

// joinDate finds the days of a column that holds only times of day.
func (b *binder) joinDate(c *timeColumns, mapped bool) error {
	if date, ok := b.columns["date"]; ok && !b.isQuantity("date") && date != c.lo {
		c.date = date
		return nil
	}
	if value, ok := b.settings.Columns["date"]; ok && value == "" || mostly(b.column(c.lo), hasDate) {
		return nil
	}
	named := func(column int) bool {
		return column < len(b.header) && listed(b.header[column].key, "date day datum tag jour fecha dia data dag doy dayofyear weekday")
	}
	dates := b.free(func(column int) bool { return !c.has(column) && mostly(b.column(column), dateAlone) })
	if usual := slices.DeleteFunc(slices.Clone(dates), func(column int) bool { return !named(column) }); len(usual) > 0 {
		dates = usual
	}
	if timesOfDay := mostly(b.column(c.lo), hasTime) || b.settings.TimeFormat != ""; len(dates) == 0 && timesOfDay {
		whole := b.free(func(column int) bool {
			return column != c.lo && mostly(b.column(column), hasDate) && b.advances(column)
		})
		if len(whole) > 0 && !mapped {
			c.lo, c.hi = whole[0], whole[0]
			return nil
		}
		dates = b.free(func(column int) bool {
			return named(column) && mostly(b.column(column), func(cell []byte) bool { return isNumber(cell) || weekdayNumber(cell) > 0 || cell[0]-'0' <= 9 })
		})
	}
	if dates = slices.CompactFunc(dates, b.agree); len(dates) > 1 {
		return ask(b.columnChoices("date", dates), "%d columns could hold the day of each time", len(dates))
	}
	c.date = append(dates, -1)[0]
	return nil
}

// joinFraction finds the part of a second that stands in the column after whole seconds.
func (b *binder) joinFraction(c *timeColumns) {
	column := c.lo + 1
	if c.lo != c.hi || column >= len(b.header) || b.taken[column] != "" {
		return
	}
	words := append([]string{""}, b.header[column].words()...)
	unit, known := lookupTimeUnit(words[len(words)-1])
	alone := len(words) == 2 || len(words) > 2 && len(words)-1 == len(b.header[c.lo].words()) && words[1] == b.header[c.lo].words()[0]
	whole := !slices.ContainsFunc(b.column(c.lo), func(cell []byte) bool {
		s, ok := parseStamp(cell)
		return s.fraction > 0 || !ok && bytes.ContainsAny(cell, ".,")
	})
	below := !slices.ContainsFunc(b.column(column), func(cell []byte) bool { n, ok := parseCount(cell, '.'); return !ok || n.whole >= unit.inverse })
	if known && unit.inverse > 1 && alone && whole && below {
		c.fraction, c.fractionUnit = column, unit
	}
}
