package tables

import (
	"cmp"
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/base/numtext"
	"github.com/gapwatch/gapwatch/internal/base/textfile"
	"github.com/gapwatch/gapwatch/logs/internal/celltext"
	"github.com/gapwatch/gapwatch/logs/internal/formats"
)

// This file notices a table that holds several series, such as one for each device.

const (
	// mostSeries is how many values a column may have before it is taken for free text.
	mostSeries = 4096
	// watchedQuantities bounds the work for a wide table.
	watchedQuantities = 8
	// fewestToTell is how many rows it takes for their pattern to be more than chance.
	fewestToTell = 6
	// clearly is the factor by which a gap or a jump must exceed the usual one to count as evidence.
	clearly = 3
)

// labelKind is what a column's heading and cells suggest that its labels are. The later a kind, the less evidence it needs.
type labelKind int

const (
	noLabel labelKind = iota
	// numberLabel is a small whole number, which most often is some other reading.
	numberLabel
	// statusLabel tells how one system is doing.
	statusLabel
	textLabel
	// sourceLabel may say where a reading came from, and identityLabel does.
	sourceLabel
	identityLabel
)

const (
	identityWords = "device sensor probe logger serial host node station vehicle vessel ship car patient subject individual animal entity mmsi imei mac eui deveui icao"
	sourceWords   = "id identifier uuid room location site zone source series channel topic tag name run trial"
	statusWords   = "time state status mode type event error value speed flag quality trend direction dir alarm note notes comment remark " +
		"weather condition conditions phase step level hour minute second day month year unit units version firmware message msg"
)

func namesIdentity(h celltext.Heading) bool {
	return h.HasWord(identityWords) && !h.HasWord(statusWords)
}

func isStatusWord(cell []byte) bool {
	return celltext.PlaceIn(cell, " ok on off open closed true false yes no y n high low normal alarm good bad idle running up down ") > 0
}

// labelKindOf judges a column by its first cells.
func labelKindOf(h celltext.Heading, cells [][]byte) labelKind {
	const longNumber = 8 // digits: more than a sensor gives, and fewer than an MMSI has
	whole, long := true, true
	for _, cell := range cells {
		n, ok := celltext.ParseCount(cell, '.')
		whole, long = whole && ok && n.Resolution == 1, long && len(cell) >= longNumber && len(cell) == len(cells[0]) && !celltext.IsDay(cell)
	}
	text := len(cells) > 0 && !Mostly(cells, func(cell []byte) bool {
		return celltext.IsValue(cell) || celltext.IsReading(cell) || celltext.WeekdayNumber(cell) > 0 || celltext.PlaceIn(cell, " am pm ") > 0
	})
	switch {
	case !text && !whole:
		return noLabel
	case h.HasWord(statusWords) && text:
		return statusLabel
	case h.HasWord(statusWords):
		return noLabel
	case namesIdentity(h) && (text || long || h.HasWord("id no nr number serial")):
		return identityLabel
	case h.HasWord(identityWords) || h.HasWord(sourceWords):
		return sourceLabel
	case len(cells) == 0:
		return noLabel
	case text && Mostly(cells, isStatusWord):
		return statusLabel
	case text || long:
		return textLabel
	}
	return numberLabel
}

// direction counts how the times of successive rows compare.
type direction struct {
	last           celltext.Instant
	rows, up, down int
}

func (d *direction) add(at celltext.Instant) {
	if gap := at.Since(d.last); d.rows > 0 && gap > 0 {
		d.up++
	} else if d.rows > 0 && gap < 0 {
		d.down++
	}
	d.last, d.rows = at, d.rows+1
}

func (d *direction) ties() int { return d.rows - 1 - d.up - d.down }

// labelled is the rows that have one label.
type labelled struct {
	direction
	label   string
	reading float64 // the last
	// next is the label that last came after it.
	next *labelled
}

// seriesWatch follows one column over the rows that measure one quantity.
type seriesWatch struct {
	column, quantity int
	title            string
	kind             labelKind
	// alone says that the column of values does not say what it holds, and anyOrder that the rows need not be in order.
	alone, anyOrder bool
	all             direction
	series          []*labelled
	byLabel         map[string]*labelled
	current         *labelled
	// changes counts the changes of label, returns those to one seen before, and inTurn those that went as the last time.
	changes, returns, inTurn int
	// At a return, across adds up the jumps from the row before, and along those from the label's own last reading.
	across, along float64
	// within adds up the gaps between rows of one label, and leastBreak is the shortest at a change.
	within, leastBreak float64
}

func (w *seriesWatch) add(cell []byte, at celltext.Instant, reading float64) (changed bool) {
	s, before, gap := w.current, w.current, math.Abs(at.Since(w.all.last))
	if changed = s == nil || s.label != string(cell); changed {
		s = w.byLabel[string(cell)]
	}
	switch {
	case s == nil:
		s = &labelled{label: string(cell)}
		w.series, w.byLabel[s.label] = append(w.series, s), s
	case changed:
		w.returns, w.across, w.along = w.returns+1, w.across+math.Abs(reading-before.reading), w.along+math.Abs(reading-s.reading)
	default:
		w.within += gap
	}
	if changed && before != nil {
		if before.next == s {
			w.inTurn++
		}
		w.changes, w.leastBreak, before.next = w.changes+1, min(w.leastBreak, gap), s
	}
	w.current, s.reading = s, reading
	s.add(at)
	w.all.add(at)
	return changed
}

// separates reports whether the column parts the rows into series that are each in order.
func (w *seriesWatch) separates() bool {
	labels := len(w.series)
	if w.byLabel[""] != nil && w.kind < identityLabel || labels > mostSeries {
		return false
	} else if w.byLabel[""] != nil {
		labels--
	}
	repeats := 2*labels <= w.all.rows || w.kind == identityLabel && (labels < w.all.rows || !celltext.IsNumber([]byte(w.current.label)))
	return labels > 1 && repeats && (w.anyOrder || !slices.ContainsFunc(w.series, func(s *labelled) bool { return s.up > 0 && s.down > 0 }))
}

// mixed reports whether such series would be read as one although they may not be.
func (w *seriesWatch) mixed() bool {
	if w.current == nil || !w.separates() {
		return false
	}
	rows, ties := w.all.rows, w.all.ties()
	for _, s := range w.series {
		ties -= s.ties()
	}
	switches := func(share float64) bool { return rows >= fewestToTell && float64(w.changes+1) > share*float64(rows) }
	simultaneous, overlapping := 3*ties > rows, w.returns > 0 || w.all.up > 0 && w.all.down > 0
	sideBySide := simultaneous || switches(0.8)
	smootherApart := w.returns >= fewestToTell && w.across > clearly*w.along
	oneAfterAnother := w.returns == 0 && w.leastBreak*float64(rows-1-w.changes) > clearly*w.within
	switch w.kind {
	case numberLabel:
		inTurn := switches(0.8) && w.inTurn > 0 && w.inTurn >= w.changes-len(w.series)
		return inTurn && simultaneous || smootherApart && (inTurn || switches(0.5) && w.byLabel["0"] == nil && clearly*len(w.series) < rows/2)
	case statusLabel:
		return sideBySide
	case textLabel:
		return sideBySide || smootherApart || oneAfterAnother || w.returns > 1 && switches(0.25)
	case sourceLabel:
		return sideBySide || overlapping || oneAfterAnother || w.alone || w.anyOrder
	default:
		return true
	}
}

func (w *seriesWatch) question(p *plan) error {
	var choices []celltext.Choice
	for _, s := range w.series {
		choices = append(choices, celltext.Choice{Flag: celltext.FlagWhere, Value: p.Reference(w.column) + "=" + s.label, Meaning: numtext.Count(s.rows, "row")})
	}
	if w.all.up == 0 || w.all.down == 0 || w.anyOrder {
		choices = slices.Insert(choices, min(len(choices), celltext.MostChoices-1), celltext.Choice{Flag: celltext.FlagWhere, Value: p.Reference(w.column) + "=*", Meaning: "only if they all measure the same thing"})
	}
	return celltext.Ask(choices, "the table holds %d series, which the column %s tells apart", len(w.series), textfile.Quote(w.title))
}

// seriesWatches follows every column that could tell series apart.
type seriesWatches struct {
	all []*seriesWatch
	// busy holds those that still take rows.
	busy []*seriesWatch
}

// watch adds a plan's columns, and finds again those that it had.
func (s *seriesWatches) watch(p *plan, t *Table) {
	for _, w := range s.all {
		if p.Title(w.column) != w.title {
			w.column = slices.IndexFunc(p.Header, func(h celltext.Heading) bool { return h.Text == w.title })
		}
	}
	alone := p.Long != nil || slices.ContainsFunc(p.fields, func(f Field) bool { return isValueHeading(p.heading(f.Lo)) })
	for column := range p.Width {
		kind := p.labelKind(column, t.Quantities)
		if kind == noLabel || slices.ContainsFunc(s.all, func(w *seriesWatch) bool { return w.column == column }) {
			continue
		}
		watched := 0
		for q := 0; q < len(t.Quantities) && watched < watchedQuantities; q++ {
			own := slices.ContainsFunc(p.fields, func(f Field) bool { return f.quantity == q && f.Lo == column })
			if !own && !t.Quantities[q].Incidental {
				w := &seriesWatch{column: column, quantity: q, title: p.Title(column), kind: kind, alone: alone, anyOrder: t.Doc.Messages, byLabel: map[string]*labelled{}, leastBreak: math.Inf(1)}
				s.all, s.busy, watched = append(s.all, w), append(s.busy, w), watched+1
			}
		}
	}
}

func (p *plan) labelKind(column int, quantities []Quantity) labelKind {
	chosen := slices.ContainsFunc(p.filters, func(f Filter) bool { return f.column == column })
	holdsUnit := p.Long != nil && column == p.Long.unit || slices.ContainsFunc(p.fields, func(f Field) bool { return f.unitColumn == column })
	// Without a model every column of numbers is read, and may still be a label.
	read := slices.IndexFunc(p.fields, func(f Field) bool { return f.Lo == column })
	tentative := read >= 0 && quantities[p.fields[read].quantity].Unknown != nil
	if chosen || holdsUnit || p.uses(column) && !tentative || p.heading(column).Text == ArrivalField {
		return noLabel
	} else if p.Long != nil && column == p.Long.name {
		return sourceLabel
	}
	kind := labelKindOf(p.heading(column), p.Column(column))
	track := slices.ContainsFunc(quantities, func(q Quantity) bool { return q.Aliases != nil })
	if track && kind < sourceLabel && slices.ContainsFunc(p.filters, func(f Filter) bool { return namesIdentity(p.heading(f.column)) }) {
		return noLabel // the vessel has been named, and it has one position
	} else if tentative && kind == sourceLabel && !quantities[p.fields[read].quantity].Incidental {
		return numberLabel
	}
	return kind
}

// add takes a row, and reports whether some column has had more than one label.
func (s *seriesWatches) add(r *formats.Record, at *Row) (several bool) {
	done := func(w *seriesWatch) bool {
		return len(w.series) > mostSeries || w.kind == numberLabel && w.all.rows >= surveyRows
	}
	for i := len(s.busy) - 1; i >= 0; i-- {
		w := s.busy[i]
		if side := at.Values[w.quantity]; side.Measured() && w.column >= 0 {
			reading := 0.0
			if side.Bounded() {
				reading = side.Mid()
			}
			changed := w.add(r.Cell(w.column), at.From, reading)
			several = several || len(w.series) > 1 && (changed && len(w.series) <= formats.HeadLines || w.all.rows <= formats.HeadLines || w.kind >= sourceLabel && len(w.series) <= formats.HeadLines)
		}
		if done(w) {
			s.busy = slices.Delete(s.busy, i, i+1)
		}
		if len(w.series) > mostSeries { // free text, which each device of a fleet would keep for good
			w.series, w.byLabel, w.current = nil, nil, nil
		}
	}
	return several
}

// first returns the watch with the fewest labels of those that pass a test, or nil. Names come before numbers: they mean more to the user.
func (s *seriesWatches) first(test func(*seriesWatch) bool) (best *seriesWatch) {
	for _, w := range s.all {
		better := best == nil || cmp.Or(cmp.Compare(max(best.kind, textLabel), max(w.kind, textLabel)), cmp.Compare(len(w.series), len(best.series))) < 0
		if better && w.current != nil && w.column >= 0 && test(w) {
			best = w
		}
	}
	return best
}

// askAboutSeries returns a question if the rows so far are of several series.
func (p *rowReader) askAboutSeries() error {
	if w := p.series.first((*seriesWatch).mixed); w != nil {
		return p.In.Errorf(p.First.Line, "%w", w.question(&p.plan))
	}
	return nil
}
