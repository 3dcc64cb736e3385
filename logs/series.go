package logs

import (
	"slices"

	"github.com/gapwatch/gapwatch/internal/textfile"
	"github.com/gapwatch/gapwatch/internal/words"
)

// This file notices a table that holds several series, such as one for each device.

const (
	// mostSeries is how many values a column may have before it is taken for free text.
	mostSeries = 4096
	// watchedQuantities bounds the work for a wide table.
	watchedQuantities = 8
)

// namesSource reports whether a heading is one of those that say where a reading came from.
func namesSource(h heading) bool {
	return h.hasWord("id entity device sensor probe logger serial host node station vehicle car patient subject room location site zone source series channel topic tag name run trial") &&
		!h.hasWord("time state status mode type event error value speed")
}

// direction counts how the times of successive rows compare.
type direction struct {
	last           instant
	rows, up, down int
}

func (d *direction) add(at instant) {
	if gap := at.since(d.last); d.rows > 0 && gap > 0 {
		d.up++
	} else if d.rows > 0 && gap < 0 {
		d.down++
	}
	d.last, d.rows = at, d.rows+1
}

func (d *direction) ties() int { return d.rows - 1 - d.up - d.down }

// seriesWatch follows one column over the rows that measure one quantity.
type seriesWatch struct {
	column, quantity int
	// named says that the heading speaks of a source, and alone that the column of values does not say what it holds.
	named, alone bool
	all          direction
	values       []string
	series       map[string]*direction
	current      *direction
	changes      int
}

func (p *plan) seriesWatches(quantities int) (watches []*seriesWatch) {
	alone := p.long != nil || len(p.header) > 0 && slices.ContainsFunc(p.fields, func(f field) bool { return isValueHeading(p.header[f.lo]) })
	for column, h := range p.header {
		cells := p.column(column)
		named := namesSource(h) || p.long != nil && column == p.long.name
		text := len(cells) > 0 && !mostly(cells, func(cell []byte) bool {
			return isValue(cell) || weekdayNumber(cell) > 0 || placeIn(cell, " am pm ") > 0
		})
		measured := slices.ContainsFunc(cells, func(cell []byte) bool { n, ok := parseCount(cell, '.'); return ok && n.resolution < 1 })
		chosen := slices.ContainsFunc(p.filters, func(f filter) bool { return f.column == column })
		if p.uses(column) || chosen || !text && (!named || measured) || p.long != nil && column == p.long.unit {
			continue
		}
		for q := range min(quantities, watchedQuantities) {
			watches = append(watches, &seriesWatch{column: column, quantity: q, named: named, alone: alone, series: map[string]*direction{}})
		}
	}
	return watches
}

func (w *seriesWatch) add(r *record, at *row) {
	if len(w.values) > mostSeries || !at.values[w.quantity].Measured() {
		return
	}
	d := w.series[string(r.cell(w.column))]
	if d == nil {
		d, w.values = &direction{}, append(w.values, string(r.cell(w.column)))
		w.series[w.values[len(w.values)-1]] = d
	}
	if d != w.current {
		w.current, w.changes = d, w.changes+1
	}
	d.add(at.from)
	w.all.add(at.from)
}

// separates reports whether the column parts the rows into series that are each in order.
func (w *seriesWatch) separates() bool {
	return len(w.values) > 1 && len(w.values) <= min(mostSeries, w.all.rows/2) && w.series[""] == nil &&
		!slices.ContainsFunc(w.values, func(value string) bool { return w.series[value].up > 0 && w.series[value].down > 0 })
}

// mixed reports whether such series would be read as one although they are not.
func (w *seriesWatch) mixed() bool {
	ties := w.all.ties()
	for _, d := range w.series {
		ties -= d.ties()
	}
	const fewestToTell = 6
	sideBySide := 3*ties > w.all.rows || w.all.rows >= fewestToTell && 5*w.changes > 4*w.all.rows
	overlapping := w.changes > len(w.values) || w.all.up > 0 && w.all.down > 0
	return w.separates() && (sideBySide || w.named && (w.alone || overlapping))
}

func (w *seriesWatch) question(p *plan) error {
	var choices []Choice
	for _, value := range w.values {
		choices = append(choices, Choice{flagWhere, p.reference(w.column) + "=" + value, words.Count(w.series[value].rows, "row")})
	}
	if w.all.up == 0 || w.all.down == 0 {
		choices = slices.Insert(choices, min(len(choices), mostChoices-1), Choice{flagWhere, p.reference(w.column) + "=*", "only if they all measure the same thing"})
	}
	return ask(choices, "the table holds %d series, which the column %s tells apart", len(w.values), textfile.Quote(p.title(w.column)))
}
