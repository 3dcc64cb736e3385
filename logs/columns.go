package logs

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gapwatch/gapwatch/internal/suggest"
	"github.com/gapwatch/gapwatch/internal/textfile"
	"github.com/gapwatch/gapwatch/models"
)

// field is where one quantity stands in a row: in one column, or in a pair for lo and hi.
type field struct {
	name   string
	lo, hi int
	// index is the number of the state or input.
	index   int
	input   bool
	sensor  models.SensorError
	convert unit
}

// binder assigns a table's columns to a model's names.
type binder struct {
	header  []heading
	mapping map[string]string
	width   int
	taken   map[int]string
	columns map[string]int
}

// mappable lists every name that a column can stand for.
func mappable(model *models.Model) []string {
	bases := slices.Concat(model.StateNames(), model.InputNames(), []string{"time", "step"})
	names := slices.Clone(bases)
	for _, base := range bases {
		names = append(names, base+"_lo", base+"_hi")
	}
	return append(names, "date")
}

func (b *binder) headingList() string {
	const most = 12
	var texts []string
	for _, h := range b.header[:min(most, len(b.header))] {
		texts = append(texts, textfile.Quote(h.text))
	}
	if len(b.header) > most {
		texts = append(texts, "...")
	}
	return strings.Join(texts, ", ")
}

func (b *binder) hint(name string) string {
	var free []string
	for i, h := range b.header {
		if b.taken[i] == "" {
			free = append(free, textfile.Printable(h.name))
		}
	}
	return suggest.Hint(name, free)
}

func (b *binder) claim(name string, found []int) error {
	if len(found) > 1 {
		return fmt.Errorf("columns %d and %d could both be %s; choose one with --column %s=NUMBER", found[0]+1, found[1]+1, textfile.Quote(name), name)
	}
	if len(found) == 1 {
		if other := b.taken[found[0]]; other != "" {
			return fmt.Errorf("column %d cannot be both %s and %s", found[0]+1, textfile.Quote(other), textfile.Quote(name))
		}
		b.taken[found[0]], b.columns[name] = name, found[0]
	}
	return nil
}

// bind follows the user's mapping first, then exact names, then looser ones.
func (b *binder) bind(names []string) error {
	for _, name := range slices.Sorted(maps.Keys(b.mapping)) {
		if err := b.bindMapped(name, b.mapping[name]); err != nil {
			return err
		}
	}
	for _, exact := range []bool{true, false} {
		for _, name := range names {
			if b.settled(name) {
				continue
			}
			found := matching(b.header, name, b.taken)
			if exact && (len(found) == 0 || b.header[found[0]].name != name) {
				continue
			}
			if err := b.claim(name, found); err != nil {
				return err
			}
		}
	}
	return nil
}

// settled reports whether a name has its column, or the user has spoken for its quantity.
func (b *binder) settled(name string) bool {
	_, bound := b.columns[name]
	_, mapped := b.mapping[name]
	_, baseMapped := b.mapping[strings.TrimSuffix(strings.TrimSuffix(name, "_lo"), "_hi")]
	return bound || mapped || baseMapped
}

func (b *binder) bindMapped(name, value string) error {
	if value == "" {
		return nil
	}
	if number, ok := columnNumber(value); ok {
		if number < 1 || number > b.width {
			return fmt.Errorf("--column %s=%d: the table has columns 1 to %d", name, number, b.width)
		}
		return b.claim(name, []int{number - 1})
	}
	found := matching(b.header, value, nil)
	if len(found) == 0 {
		return fmt.Errorf("no column is headed %s; the columns are %s%s", textfile.Quote(value), b.headingList(), b.hint(value))
	}
	return b.claim(name, found)
}

// field returns the columns of a quantity. A pair wins over a single column.
func (b *binder) field(name string, isName func(string) bool) (field, bool, error) {
	lo, hasLo := b.columns[name+"_lo"]
	hi, hasHi := b.columns[name+"_hi"]
	if isName(name+"_lo") || isName(name+"_hi") {
		hasLo, hasHi = false, false
	}
	if hasLo != hasHi {
		return field{}, false, fmt.Errorf("%s_lo and %s_hi must come as a pair", name, name)
	}
	if !hasLo {
		lo, hasLo = b.columns[name]
		hi = lo
	}
	return field{name: name, lo: lo, hi: hi, convert: unit{scale: 1}}, hasLo, nil
}

func (b *binder) unitOf(column int) string {
	if column >= len(b.header) {
		return ""
	}
	h := b.header[column]
	if h.suffix != "" && h.key != nameKey(b.taken[column]) {
		return h.suffix
	}
	return h.unit
}

// timeField finds the time, or else the step. A headerless table's is its first column.
func (b *binder) timeField(isName func(string) bool) (field, error) {
	order := []string{"time", "step"}
	if b.mapping["step"] != "" || b.mapping["step_lo"] != "" {
		slices.Reverse(order)
	}
	for _, name := range order {
		if f, ok, err := b.field(name, isName); (ok || err != nil) && !isName(name) {
			return f, err
		}
	}
	for _, alias := range timeNames()[1:] {
		if found := matching(b.header, alias, b.taken); len(found) > 0 {
			return field{name: "time", lo: found[0], hi: found[0]}, b.claim(alias, found)
		}
	}
	if date, ok := b.columns["date"]; ok && !isName("date") {
		delete(b.columns, "date")
		return field{name: "time", lo: date, hi: date}, nil
	}
	if b.header == nil && b.taken[0] == "" {
		return field{name: "time"}, nil
	}
	if b.header == nil {
		return field{}, errors.New("no column holds the time; name it with --column time=NUMBER")
	}
	return field{}, fmt.Errorf("no column is headed `time` or `step`; the columns are %s. Name one with --column time=HEADER", b.headingList())
}

// fields returns the states and inputs that have columns, and notes on them.
func (b *binder) fields(model *models.Model, isName func(string) bool) (fields []field, notes []string, err error) {
	var missing []string
	for i, state := range model.States {
		f, ok, err := b.field(state.Name, isName)
		if err != nil {
			return nil, nil, err
		}
		if !ok {
			if !state.Prior.Bounded() {
				return nil, nil, fmt.Errorf("no column for the state %s among %s%s\nName one with --column %s=HEADER, or give the state a [prior] in the model",
					textfile.Quote(state.Name), b.headingList(), b.hint(state.Name), state.Name)
			}
			missing = append(missing, fmt.Sprintf("no column for %s, so it is inferred through the model%s", state.Name, b.hint(state.Name)))
			continue
		}
		if b.unitOf(f.lo) != b.unitOf(f.hi) {
			return nil, nil, fmt.Errorf("%s_lo and %s_hi are in different units", f.name, f.name)
		}
		var note string
		if f.convert, note, err = conversion(b.unitOf(f.lo), model.Channels[i].Unit); err != nil {
			return nil, nil, fmt.Errorf("the column of %s %w", f.name, err)
		} else if note != "" {
			notes = append(notes, fmt.Sprintf("the column of %s %s", f.name, note))
		}
		f.index, f.sensor = i, state.Sensor
		fields = append(fields, f)
	}
	if len(fields) == 0 {
		return nil, nil, fmt.Errorf("no column is named after a state; the columns are %s. Name them with --column STATE=HEADER", b.headingList())
	}
	for k, input := range model.Inputs {
		f, ok, err := b.field(input.Name, isName)
		if err != nil {
			return nil, nil, err
		}
		if f.index, f.input = k, true; ok {
			fields = append(fields, f)
		}
	}
	return fields, append(missing, notes...), nil
}
