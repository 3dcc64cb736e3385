package formats

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"sync"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/gapwatch/gapwatch/internal/base/textfile"
	"github.com/gapwatch/gapwatch/logs/internal/celltext"
)

// These bound the table that a JSON value can ask for.
const (
	maxJSONDepth, MaxJSONName = 32, 1024
	// maxJSONCells is some 400 MiB of members: a million readings of eight fields.
	maxJSONCells = 8_000_000
)

// OuterName stands before a field around a batch, if the batch has one of the same name.
const OuterName = "message"

// Member is a number or a text under its full name.
type Member struct {
	Name, Text string
	// Shared says that it stands outside the batch that its row is from.
	Shared bool
}

var bareNaN = textfile.Pattern(`([:,\[]\s*)(NaN|-?Infinity)(\s*[,}\]])`)

// flattener turns JSON into rows. Nested names are joined with dots, and a list of objects is a batch of rows.
type flattener struct {
	jsontext.Decoder
	cells int
}

// flatteners spares each of a fleet's messages a decoder of its own.
var flatteners = sync.Pool{New: func() any { return new(flattener) }}

// FlattenJSON returns the rows of each JSON value in a text.
func FlattenJSON(text []byte) (values [][][]Member, err error) {
	if bytes.Contains(text, []byte("NaN")) || bytes.Contains(text, []byte("Infinity")) { // as Python writes them
		text = bareNaN().ReplaceAll(text, []byte(`$1"$2"$3`))
	}
	f := flatteners.Get().(*flattener)
	defer flatteners.Put(f)
	f.cells = 0
	f.Reset(bytes.NewBuffer(bytes.TrimRight(text, ", \t\n")), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	for f.more() {
		rows, err := f.rows(0)
		if err != nil {
			return nil, inWords(err)
		}
		values = append(values, rows)
	}
	if _, err := f.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, inWords(err)
	}
	return values, nil
}

// inWords leaves out of a decoder's error what only a programmer would want.
func inWords(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("not valid JSON: it ends before its brackets are closed (%w)", io.ErrUnexpectedEOF)
	} else if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return fmt.Errorf("not valid JSON: %w", syntax.Err)
	}
	return err
}

// more reports whether a value or a name comes next. If not, the next token ends a list, an object or the text, or is an error.
func (f *flattener) more() bool {
	kind := f.PeekKind()
	return kind != jsontext.KindInvalid && kind != jsontext.KindEndObject && kind != jsontext.KindEndArray
}

func (f *flattener) spend(cells int) error {
	if f.cells += cells; f.cells > maxJSONCells {
		return fmt.Errorf("one JSON value has more fields than the limit of %d; write a row on each line", maxJSONCells)
	}
	return nil
}

// jsonObject gathers the fields of one object, at any depth.
type jsonObject struct {
	members []Member
	batches []jsonBatch
	lists   [][]Member // of numbers or texts, each under the list's name
}

// jsonBatch is a list of objects.
type jsonBatch struct {
	name string
	rows [][]Member
}

// rows reads the next value.
func (f *flattener) rows(depth int) ([][]Member, error) {
	var o jsonObject
	if err := f.add(&o, "", depth); err != nil {
		return nil, err
	}
	batch := o.batch()
	if len(batch) == 0 && len(o.members) == 0 {
		return nil, nil
	} else if len(batch) == 0 {
		return [][]Member{o.members}, nil
	}
	if err := f.spend(len(batch) * len(o.members)); err != nil {
		return nil, err
	}
	for i := range o.members {
		o.members[i].Shared = true
	}
	for i := range batch {
		batch[i] = append(batch[i], o.members...)
	}
	return batch, nil
}

func (f *flattener) add(o *jsonObject, name string, depth int) error {
	token, err := f.ReadToken()
	switch {
	case err != nil:
		return err
	case depth > maxJSONDepth:
		return fmt.Errorf("the JSON is nested deeper than the limit of %d", maxJSONDepth)
	case len(name) > MaxJSONName:
		return fmt.Errorf("a field's name is longer than the limit of %d bytes", MaxJSONName)
	}
	switch token.Kind() {
	case jsontext.KindBeginObject:
		for err == nil && f.more() {
			if token, err = f.ReadToken(); err == nil {
				err = f.add(o, Dotted(name, token.String()), depth+1)
			}
		}
	case jsontext.KindBeginArray:
		err = f.addList(o, name, depth)
	default:
		o.members = append(o.members, Member{Name: name, Text: token.String()})
		return f.spend(1)
	}
	if err == nil {
		_, err = f.ReadToken()
	}
	return err
}

func Dotted(outer, inner string) string {
	if outer == "" || inner == "" {
		return outer + inner
	}
	return outer + "." + inner
}

func Indexed(name string, index int) string { return name + "[" + strconv.Itoa(index) + "]" }

func (f *flattener) addList(o *jsonObject, name string, depth int) error {
	var list []Member
	batch := jsonBatch{name: name}
	for f.more() {
		rows, err := f.rows(depth + 1)
		if err != nil {
			return err
		}
		if len(rows) == 1 && len(rows[0]) == 1 && rows[0][0].Name == "" {
			list = append(list, Member{Name: name, Text: rows[0][0].Text})
		} else {
			batch.rows = append(batch.rows, rows...)
		}
	}
	if len(list) > 0 {
		o.lists = append(o.lists, list)
	}
	if len(batch.rows) > 0 {
		o.batches = append(o.batches, batch)
	}
	return nil
}

func namesTime(name string) bool { return celltext.FieldHeading(name, false).TimeRank() > 0 }

// batch returns the rows that the object's lists make. What makes none joins its members.
func (o *jsonObject) batch() (rows [][]Member) {
	o.nameColumns()
	byColumns := o.byColumns()
	for _, b := range append(o.batches, jsonBatch{"list", byColumns}) {
		if len(b.rows) > 0 && o.setApart(b) {
			rows = append(rows, b.rows...)
		}
	}
	return rows
}

// nameColumns reads {"columns": ["time", "temp"], "data": [[0, 4]]}, in which a list of texts is a header.
func (o *jsonObject) nameColumns() {
	for _, b := range o.batches {
		at := slices.IndexFunc(o.lists, func(list []Member) bool {
			return b.rows[0][0].Name == Indexed("", 0) && len(list) == len(b.rows[0]) && celltext.Listed(celltext.FieldHeading(list[0].Name, false).LeafKey, "columns fields header headers names")
		})
		if at < 0 {
			continue
		}
		for _, row := range b.rows {
			for i := range min(len(row), len(o.lists[at])) {
				row[i].Name = o.lists[at][i].Text
			}
		}
		o.lists = slices.Delete(o.lists, at, at+1)
	}
}

// byColumns returns the rows of the lists that are as long as a list of times.
func (o *jsonObject) byColumns() (rows [][]Member) {
	if times := slices.IndexFunc(o.lists, func(list []Member) bool { return namesTime(list[0].Name) }); times >= 0 {
		rows = make([][]Member, len(o.lists[times]))
	}
	for _, list := range o.lists {
		for i, m := range list {
			if len(list) == len(rows) {
				rows[i] = append(rows[i], m)
			} else {
				o.members = append(o.members, Member{Name: Indexed(m.Name, i), Text: m.Text})
			}
		}
	}
	return rows
}

// setApart renames what a list and the fields around it both have, so that neither hides the other.
// It reports whether the list is a batch: one that repeats such a name and has no times is only more fields.
func (o *jsonObject) setApart(b jsonBatch) bool {
	if len(o.members) == 0 {
		return true
	}
	inside, timed := map[string]bool{}, false
	for _, row := range b.rows {
		for _, m := range row {
			timed = timed || !inside[m.Name] && namesTime(m.Name)
			inside[m.Name] = true
		}
	}
	both := map[string]bool{}
	for i, m := range o.members {
		if inside[m.Name] && !namesTime(m.Name) {
			both[m.Name] = true
		}
		if inside[m.Name] && timed {
			o.members[i].Name = Dotted(OuterName, m.Name)
		}
	}
	isBatch := timed || len(both) == 0
	for i, row := range b.rows {
		for k, m := range row {
			if !isBatch {
				o.members = append(o.members, Member{Name: Dotted(Indexed(b.name, i), m.Name), Text: m.Text})
			} else if both[m.Name] {
				row[k].Name = Dotted(b.name, m.Name)
			}
		}
	}
	return isBatch
}
