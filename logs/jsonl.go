package logs

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/gapwatch/gapwatch/internal/textfile"
)

const (
	// maxJSONDepth and maxJSONKeys bound the table that a file can ask for.
	maxJSONDepth, maxJSONKeys = 32, 10_000
	// maxJSONValue bounds one value that spans many lines, such as a file that is one array.
	maxJSONValue = 8 * textfile.MaxLine
)

// openJSON reads a JSON value on each line, or spread over lines. Nested names are
// joined with dots. A list of objects is a batch of rows, which share the fields around it.
func openJSON(in *input, first []byte, _ *settings) (*document, error) {
	first = bytes.TrimSpace(first)
	if inner := bytes.TrimLeft(first, "[ \t"); len(first) == 0 || len(inner) > 0 && inner[0] != '{' {
		return nil, nil
	}
	return &document{format: "JSON Lines", marks: decimals{point: true}, pass: func() (records, error) {
		lines, err := in.lines()
		return (&jsonLines{name: in.name, lines: lines, columns: map[string]int{}, partial: in.growing && !in.final}).next, err
	}}, nil
}

// member is a number or a text under its full name.
type member struct {
	name, text string
	// shared says that it stands outside the batch that its row is from.
	shared bool
}

type jsonLines struct {
	name    string
	lines   *textfile.Lines
	line    int
	header  []heading
	columns map[string]int
	waiting [][]member
	// partial says that the lines are only those written so far, so a value left open is still to come.
	partial bool
}

func (j *jsonLines) next(r *record) error {
	for len(j.waiting) == 0 {
		if j.lines == nil { // messages, whose rows are put there one message at a time
			return io.EOF
		}
		text, err := j.nextValue()
		if err != nil {
			return err
		}
		if j.waiting, err = flattenJSON(text); err != nil {
			return textfile.Errorf(j.lines.Name, j.line, "%w", err)
		}
	}
	row := j.waiting[0]
	for _, m := range row {
		if _, known := j.columns[m.name]; !known {
			if len(j.header) == maxJSONKeys {
				j.waiting = nil
				return textfile.Errorf(j.name, j.line, "there are more field names than the limit of %d", maxJSONKeys)
			}
			j.columns[m.name], j.header = len(j.header), append(j.header, fieldHeading(m.name, m.shared))
		}
	}
	r.line, r.header, r.cells, j.waiting = j.line, j.header, slices.Grow(r.cells[:0], len(j.header))[:len(j.header)], j.waiting[1:]
	clear(r.cells)
	for _, m := range row {
		r.cells[j.columns[m.name]] = bytes.TrimSpace([]byte(m.text))
	}
	return nil
}

// nextValue joins lines until their brackets are closed.
func (j *jsonLines) nextValue() (value []byte, err error) {
	for depth := 0; depth > 0 || value == nil; {
		text, err := j.lines.Next()
		switch {
		case errors.Is(err, io.EOF) && value != nil && !j.partial:
			return value, nil // the parser says what is missing
		case err != nil:
			return nil, err
		case len(value) > maxJSONValue:
			return nil, textfile.Errorf(j.lines.Name, j.line, "one JSON value is larger than the limit of %d MiB; write a row on each line", maxJSONValue>>20)
		case value == nil && ignorable(text):
			continue
		case value == nil:
			j.line = j.lines.Number
		}
		value, depth = append(append(value, text...), '\n'), depth+bracketBalance(text)
	}
	return value, nil
}

func bracketBalance(text []byte) (balance int) {
	for i, quoted := 0, false; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			balance++
		case c == '}' || c == ']':
			balance--
		}
	}
	return balance
}

var bareNaN = textfile.Pattern(`([:,\[]\s*)(NaN|-?Infinity)(\s*[,}\]])`)

// flattenJSON returns the rows of the JSON values in a text.
func flattenJSON(text []byte) (rows [][]member, err error) {
	if bytes.Contains(text, []byte("NaN")) || bytes.Contains(text, []byte("Infinity")) { // as Python writes them
		text = bareNaN().ReplaceAll(text, []byte(`$1"$2"$3`))
	}
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimRight(text, ", \t\n")))
	for decoder.UseNumber(); decoder.More(); {
		var o jsonObject
		if err := o.add(decoder, "", 0); errors.Is(err, io.EOF) { // wrapped, it would pass for the end of the log
			return nil, fmt.Errorf("not valid JSON: it ends before its brackets are closed (%w)", io.ErrUnexpectedEOF)
		} else if err != nil {
			return nil, fmt.Errorf("not valid JSON: %w", err)
		}
		rows = append(rows, o.rows()...)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, errors.New("not valid JSON: a bracket closes that was not opened")
	}
	return rows, nil
}

// jsonObject gathers the fields of one object, at any depth.
type jsonObject struct {
	members []member
	batch   [][]member
	lists   [][]member // of numbers or texts, each under the list's name
}

func (o *jsonObject) add(decoder *json.Decoder, name string, depth int) error {
	token, err := decoder.Token()
	switch {
	case err != nil:
		return err
	case depth > maxJSONDepth:
		return fmt.Errorf("it is nested deeper than the limit of %d", maxJSONDepth)
	}
	switch token {
	case json.Delim('{'):
		for err == nil && decoder.More() {
			if token, err = decoder.Token(); err == nil {
				err = o.add(decoder, dotted(name, fmt.Sprint(token)), depth+1)
			}
		}
	case json.Delim('['):
		err = o.addList(decoder, name, depth)
	case nil:
		o.members = append(o.members, member{name: name, text: "null"})
		return nil
	default:
		o.members = append(o.members, member{name: name, text: fmt.Sprint(token)})
		return nil
	}
	if err == nil {
		_, err = decoder.Token()
	}
	return err
}

func dotted(outer, inner string) string {
	if outer == "" || inner == "" {
		return outer + inner
	}
	return outer + "." + inner
}

func (o *jsonObject) addList(decoder *json.Decoder, name string, depth int) error {
	var list []member
	for decoder.More() {
		var item jsonObject
		if err := item.add(decoder, "", depth+1); err != nil {
			return err
		}
		if len(item.members) == 1 && item.members[0].name == "" {
			list = append(list, member{name: name, text: item.members[0].text})
		} else {
			o.batch = append(o.batch, item.rows()...)
		}
	}
	if len(list) > 0 {
		o.lists = append(o.lists, list)
	}
	return nil
}

// rows spreads the shared fields over the batch. Lists as long as a list of times are a batch by columns.
func (o *jsonObject) rows() [][]member {
	var byColumns [][]member
	if times := slices.IndexFunc(o.lists, func(list []member) bool { return fieldHeading(list[0].name, false).timeRank() > 0 }); times >= 0 {
		byColumns = make([][]member, len(o.lists[times]))
	}
	for _, list := range o.lists {
		for i, m := range list {
			if len(list) == len(byColumns) {
				byColumns[i] = append(byColumns[i], m)
			} else {
				o.members = append(o.members, member{name: m.name + "[" + strconv.Itoa(i) + "]", text: m.text})
			}
		}
	}
	batch := slices.Concat(o.batch, byColumns)
	if len(batch) == 0 {
		return slices.DeleteFunc([][]member{o.members}, func(row []member) bool { return len(row) == 0 })
	}
	for i, row := range batch {
		for _, m := range o.members {
			if m.shared = true; !slices.ContainsFunc(row, func(own member) bool { return own.name == m.name }) {
				batch[i] = append(batch[i], m)
			}
		}
	}
	return batch
}
