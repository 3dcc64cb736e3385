package logs

import (
	"errors"
	"fmt"
	"math"

	"github.com/gapwatch/gapwatch/internal/textfile"
)

// timeline turns a table's times into steps. Step 0 is the first row.
type timeline struct {
	field
	date     int  // a column with the date apart from the time, or -1
	clock    bool // the times are clock times or dates
	calendar calendar
	perUnit  float64 // steps in one unit of the column
	slack    float64 // steps that each time may be off by

	started        bool
	origin, latest float64
}

func (t *timeline) setUnit(name string, step float64, firstCell []byte) error {
	t.perUnit = 1 / step
	if t.name == "step" {
		t.perUnit = 1
		return nil
	}
	if t.clock = looksLikeClock(firstCell); t.clock || name == "" {
		return nil
	}
	u, known := lookupUnit(name)
	if !known || u.kind != "time" {
		return fmt.Errorf("%s is not a unit of time; use s, ms, us, ns, min, h or d", textfile.Quote(name))
	}
	t.perUnit = u.scale / step
	return nil
}

func (t *timeline) value(cells [][]byte, column int, marks *decimals) (float64, error) {
	cell := cells[column]
	switch {
	case len(cell) == 0:
		return 0, errors.New("the cell is empty")
	case !t.clock:
		return marks.number(cell)
	case t.date >= 0 && !datedTime.Match(cell):
		return t.calendar.seconds(string(cells[t.date]) + " " + string(cell))
	}
	return t.calendar.seconds(string(cell))
}

// place sets a sample's steps from the earliest and latest time of its row.
func (t *timeline) place(lo, hi float64, s *Sample) error {
	if !t.started {
		t.started, t.origin, t.latest = true, lo, lo
	}
	if lo > hi {
		return fmt.Errorf("%s_lo %g is above %s_hi %g", t.name, lo, t.name, hi)
	}
	if hi < t.latest && (t.latest-hi)*t.perUnit > 2*t.slack {
		return fmt.Errorf("time runs backwards, by %.6g", t.latest-hi)
	}
	if lo > t.latest {
		t.latest = lo
	}
	// Step 0 is the earliest that the first row can be, so slack only widens upwards.
	from, to := (lo-t.origin)*t.perUnit, (hi-t.origin)*t.perUnit+2*t.slack
	if !(to <= MaxStep && from >= -MaxStep) {
		return errors.New("the time is more than 2^50 steps after the first row")
	}
	if t.name == "step" && (lo != math.Trunc(lo) || hi != math.Trunc(hi)) {
		return errors.New("a step must be a whole number")
	}
	if s.First, s.Last = snap(from); to != from {
		_, s.Last = snap(to)
	}
	return nil
}
