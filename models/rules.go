package models

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gapwatch/gapwatch/internal/textfile"
)

var errNotSingle = errors.New("rules and outputs take single numbers, not a parameter with a range")

// WithRules returns a copy of the model in which the given safety rules, such
// as "1 < cp < 6", replace all its rules and regions.
func (m *Model) WithRules(rules ...string) (*Model, error) {
	if len(rules) > MaxStates {
		return nil, fmt.Errorf("there are more rules than the limit of %d", MaxStates)
	}
	changed := *m
	changed.Channels = slices.Clone(m.Channels[:len(m.States)+m.outputs])
	changed.Unsafe = nil
	for _, rule := range rules {
		if err := changed.addRule(rule); err != nil {
			return nil, fmt.Errorf("rule %s: %w", textfile.Quote(rule), err)
		}
	}
	return &changed, nil
}

// Rules returns the text of the model's safety rules. It leaves out regions.
func (m *Model) Rules() []string {
	var rules []string
	for _, region := range m.Unsafe {
		if region.Rule && !slices.Contains(rules, region.Name) {
			rules = append(rules, region.Name)
		}
	}
	return rules
}

func (m *Model) addRule(rule string) error {
	faces, err := m.comparisons(rule)
	for _, face := range faces {
		m.Unsafe = append(m.Unsafe, Region{Name: label(rule), Rule: true, Faces: []Face{face}})
	}
	return err
}

// channelScope offers the states and outputs, by channel.
func (m *Model) channelScope() scope {
	names := scope{m.parameters, map[string]int{}}
	for i, channel := range m.Channels[:len(m.States)+m.outputs] {
		names.variables[channel.Name] = i
	}
	return names
}

// comparisons reads a chain such as "1 < x < 6". Each face that it returns is
// the half-space in which one comparison fails or only just holds.
func (m *Model) comparisons(text string) ([]Face, error) {
	p := newParser(m.channelScope(), text)
	start := p.rest
	left, err := p.sum()
	var faces []Face
	for err == nil {
		op := p.take("<=", ">=", "<", ">", "≤", "≥")
		if op == "" {
			break
		}
		next := p.rest
		var right linear
		if right, err = p.sum(); err != nil {
			break
		}
		slack := right.negated().plus(left)
		if op[0] == '<' || op == "≤" {
			slack = slack.negated()
		}
		var face Face
		face, err = m.face(label(start[:len(start)-len(p.rest)]), slack)
		faces, left, start = append(faces, face), right, next
	}
	switch {
	case err != nil:
		return nil, err
	case len(faces) == 0:
		return nil, errors.New("a rule needs < or >, as in `gap > 10`")
	case len(faces) > 2:
		return nil, errors.New("a rule has at most two comparisons, as in `1 < x < 6`")
	}
	return faces, p.end()
}

func (m *Model) face(comparison string, slack linear) (Face, error) {
	channel, err := m.channel("margin of "+comparison, slack)
	if err != nil {
		return Face{}, err
	}
	if !slices.ContainsFunc(channel.Weights, func(w float64) bool { return w != 0 }) {
		return Face{}, errors.New("the comparison depends on no state")
	}
	if terms := slack.sorted(); len(terms) == 1 {
		return Face{terms[0].Index, terms[0].Coefficient.Mid(), slack.constant.Mid()}, nil
	}
	m.Channels = append(m.Channels, channel)
	return Face{Channel: len(m.Channels) - 1, Scale: 1}, nil
}

// channel expands an expression over channels into one over states.
func (m *Model) channel(name string, value linear) (Channel, error) {
	if err := value.checkFinite(); err != nil {
		return Channel{}, err
	}
	if !value.all(single) {
		return Channel{}, errNotSingle
	}
	channel := Channel{Name: name, Weights: make([]float64, len(m.States)), Offset: value.constant.Mid()}
	for _, term := range value.sorted() {
		factor, part := term.Coefficient.Mid(), m.Channels[term.Index]
		channel.Offset += factor * part.Offset
		for i, w := range part.Weights {
			channel.Weights[i] += factor * w
		}
	}
	return channel, nil
}

// label makes text from a file fit to be shown on one line.
func label(text string) string { return textfile.Printable(strings.Join(strings.Fields(text), " ")) }
