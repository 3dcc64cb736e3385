package logs

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gapwatch/gapwatch/internal/suggest"
	"github.com/gapwatch/gapwatch/internal/textfile"
	"github.com/gapwatch/gapwatch/models"
)

// table reads the rows of a CSV file or the like. This file finds its shape; rows.go reads it.
type table struct {
	lines      *lineQueue
	model      *models.Model
	separator  byte
	width      int
	headerText []byte
	fields     []field
	hasInputs  bool
	notes      []string
	marks      decimals
	timeline   timeline

	cells  [][]byte
	values []float64
}

func newTable(lines *lineQueue, model *models.Model, options Options) (*table, error) {
	names := mappable(model)
	wanted := slices.Concat(names, timeNames())
	for _, name := range slices.Sorted(maps.Keys(options.Columns)) {
		if !slices.Contains(names, name) {
			return nil, textfile.Errorf(lines.Name, 0, "--column: %s is not a state, an input, `time` or `step`%s", textfile.Quote(name), suggest.Hint(name, names))
		}
		if _, isNumber := columnNumber(options.Columns[name]); !isNumber {
			wanted = append(wanted, options.Columns[name])
		}
	}
	if err := lines.peek(headLines); err != nil {
		return nil, err
	}
	t := &table{lines: lines, model: model}
	header, err := t.skipToRows(findLayout(lines.ahead, wanted), len(options.Columns) > 0)
	if err == nil {
		err = t.bind(&binder{header, options.Columns, t.width, map[int]string{}, map[string]int{}}, names)
	}
	if err != nil {
		return nil, lines.errorf("%w", err)
	}
	t.timeline.slack = options.TimeError / model.Step
	t.values = make([]float64, t.width)
	t.learnFormats()
	return t, nil
}

// skipToRows consumes the titles, the header and any row of units.
func (t *table) skipToRows(found layout, mapped bool) ([]heading, error) {
	ahead := t.lines.ahead
	if found.at < 0 && found.firstRow < 0 {
		t.lines.current = 1
		return nil, errors.New("found no table: expected a header such as `time," + strings.Join(t.model.StateNames()[:min(3, len(t.model.States))], ",") + "` and rows of numbers")
	}
	if found.at < 0 && found.firstRow > 0 { // a header that names nothing known
		if above := headings(ahead[found.firstRow-1].text, found.separator); len(above) > 1 {
			found.at, found.header = found.firstRow-1, above
		}
	}
	if t.separator = found.separator; found.at < 0 {
		t.lines.ahead, t.lines.current = ahead[found.firstRow:], ahead[found.firstRow].number
		cells, _ := splitCells(nil, ahead[found.firstRow].text, t.separator)
		if t.width = len(trimEmpty(cells)); !mapped {
			return nil, fmt.Errorf("the table has no header; say what its %d columns are, as in --column time=1 --column %s=2", t.width, t.model.States[0].Name)
		}
		return nil, nil
	}
	t.lines.ahead, t.lines.current = ahead[found.at+1:], ahead[found.at].number
	t.headerText, t.width = ahead[found.at].text, len(found.header)
	if t.separator == wideBlanks && found.firstRow >= 0 && len(bytes.Fields(ahead[found.firstRow].text)) == t.width {
		t.separator = anyBlanks
	}
	t.readUnits(found.header)
	return found.header, nil
}

// readUnits consumes up to two rows under the header that hold no number.
func (t *table) readUnits(header []heading) {
	for rows := 0; rows < 2 && len(t.lines.ahead) > 0; t.lines.ahead = t.lines.ahead[1:] {
		text := t.lines.ahead[0].text
		cells, _ := splitCells(nil, text, t.separator)
		if ignorable(text) || len(trimEmpty(cells)) == 0 {
			continue
		}
		if slices.ContainsFunc(cells, numeric) {
			return
		}
		rows++
		for i, cell := range cells[:min(len(cells), len(header))] {
			if header[i].unit == "" {
				header[i].unit = strings.Trim(string(cell), "()[]-:= ")
			}
		}
	}
}

func (t *table) bind(b *binder, names []string) (err error) {
	own := names[:len(t.model.States)+len(t.model.Inputs)]
	isName := func(name string) bool { return slices.Contains(own, name) }
	if err := b.bind(names); err != nil {
		return err
	}
	if t.timeline.field, err = b.timeField(isName); err != nil {
		return err
	}
	if t.fields, t.notes, err = b.fields(t.model, isName); err != nil {
		return err
	}
	t.hasInputs = t.fields[len(t.fields)-1].input
	if t.timeline.date = -1; !isName("date") {
		if column, ok := b.columns["date"]; ok {
			t.timeline.date = column
		}
	}
	return t.timeline.setUnit(b.unitOf(t.timeline.lo), t.model.Step, t.firstCell(t.timeline.lo))
}

func (t *table) firstCell(column int) []byte {
	for _, l := range t.lines.ahead {
		if cells, _ := splitCells(nil, l.text, t.separator); !ignorable(l.text) && column < len(cells) && len(cells[column]) > 0 {
			return cells[column]
		}
	}
	return nil
}

// learnFormats finds the decimal mark and the order of dates from the first rows.
func (t *table) learnFormats() {
	for _, l := range t.lines.ahead {
		t.cells, _ = splitCells(t.cells[:0], l.text, t.separator)
		if len(t.cells) < t.width || ignorable(l.text) {
			continue
		}
		if t.timeline.clock {
			t.timeline.calendar.learn(t.cells[t.timeline.lo])
			t.timeline.calendar.learn(t.cells[max(0, t.timeline.date)])
		}
		if t.separator == ',' && !bytes.Contains(l.text, []byte(`"`)) && t.marks.point {
			continue
		}
		t.marks.learn(t.cells[t.timeline.lo])
		for _, f := range t.fields {
			t.marks.learn(t.cells[f.lo])
			t.marks.learn(t.cells[f.hi])
		}
	}
	// Semicolons are used because the comma is taken.
	if t.separator == ';' && !t.marks.point && slices.ContainsFunc(t.lines.ahead, func(l line) bool { return bytes.Contains(l.text, []byte(",")) }) {
		t.marks.comma = true
	}
}
