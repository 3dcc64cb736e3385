package logs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/gapwatch/gapwatch/zonotope"
)

// quotedLines is how many lines one quoted cell may span.
const quotedLines = 100

func (t *table) read(s *Sample) error {
	for {
		text, err := t.lines.next()
		if err != nil {
			return err
		}
		plain := t.readPlain(text)
		if !plain {
			if ignorable(text) || bytes.Equal(text, t.headerText) {
				continue
			}
			if err := t.split(text); err != nil {
				return err
			}
			if len(trimEmpty(t.cells)) == 0 {
				continue
			}
		}
		if err := t.fill(s, plain); err != nil {
			return t.lines.errorf("%w", err)
		}
		return nil
	}
}

// readPlain reads a row of nothing but short decimals into values, in one pass.
func (t *table) readPlain(text []byte) bool {
	if t.marks.comma || t.timeline.clock {
		return false
	}
	for i := range t.values {
		value, length := leadingDecimal(text)
		if t.values[i] = value; length == 0 {
			return false
		}
		if length == len(text) {
			return i == len(t.values)-1
		}
		if text[length] != t.separator {
			return false
		}
		text = text[length+1:]
	}
	return false
}

// split parts a row into cells. It reads on while a quoted cell is open.
func (t *table) split(text []byte) error {
	start := t.lines.current
	defer func() { t.lines.current = start }()
	for range quotedLines {
		var closed bool
		if t.cells, closed = splitCells(t.cells[:0], text, t.separator); closed {
			return nil
		}
		text = append(slices.Clip(text), ' ')
		more, err := t.lines.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		text = append(text, more...)
	}
	t.lines.current = start
	return t.lines.errorf("a quote is not closed")
}

func (t *table) fill(s *Sample, plain bool) error {
	if !plain {
		if err := t.parseTimes(); err != nil {
			return err
		}
	}
	if err := t.timeline.place(t.values[t.timeline.lo], t.values[t.timeline.hi], s); err != nil {
		return err
	}
	s.State = zonotope.Set{Box: unmeasured(s.State.Box, len(t.model.States))}
	if t.hasInputs {
		s.Inputs = unmeasured(s.Inputs, len(t.model.Inputs))
	} else {
		s.Inputs = nil
	}
	for i := range t.fields {
		f := &t.fields[i]
		if !plain {
			if measured, err := t.parseField(f); err != nil {
				return err
			} else if !measured {
				continue
			}
		}
		side := zonotope.Interval{Lo: t.values[f.lo]*f.convert.scale + f.convert.offset, Hi: t.values[f.hi]*f.convert.scale + f.convert.offset}
		if f.lo == f.hi {
			side = f.sensor.Around(side.Lo)
		}
		switch {
		case side.Empty():
			return fmt.Errorf("%s_lo %g is above %s_hi %g", f.name, side.Lo, f.name, side.Hi)
		case !side.Bounded():
			return fmt.Errorf("in column %s: the number is too large", f.name)
		case f.input:
			s.Inputs[f.index] = side
		default:
			s.State.Box[f.index] = side
		}
	}
	return nil
}

func (t *table) parseTimes() (err error) {
	if count := len(trimEmpty(t.cells)); len(t.cells) < t.width || count > t.width {
		return fmt.Errorf("the row has %d columns, but the table has %d", max(count, min(len(t.cells), t.width)), t.width)
	}
	for _, column := range [2]int{t.timeline.lo, t.timeline.hi} {
		if t.values[column], err = t.timeline.value(t.cells, column, &t.marks); err != nil {
			return fmt.Errorf("in column %s: %w", t.timeline.name, err)
		}
		if t.timeline.lo == t.timeline.hi {
			break
		}
	}
	return nil
}

func (t *table) parseField(f *field) (measured bool, err error) {
	lo, hi := t.cells[f.lo], t.cells[f.hi]
	if len(lo) == 0 || len(hi) == 0 {
		if len(lo) != len(hi) {
			return false, fmt.Errorf("only one of %s_lo and %s_hi is given", f.name, f.name)
		}
		return false, nil
	}
	if t.values[f.lo], err = t.marks.number(lo); err == nil && f.hi != f.lo {
		t.values[f.hi], err = t.marks.number(hi)
	}
	if err != nil {
		return false, fmt.Errorf("in column %s: %w (an empty cell means not measured)", f.name, err)
	}
	return true, nil
}
