package models

import "slices"

// Limits on a rule in time.
const (
	// MaxFormulaDepth bounds the nesting of a formula.
	MaxFormulaDepth = 32
	// MaxFormulaParts bounds its comparisons and operators.
	MaxFormulaParts = 256
	// MaxWindow is the most steps that a rule may look ahead or back.
	MaxWindow = 1_000_000
)

// Operator is the kind of a formula.
type Operator int

// The operators of bounded signal temporal logic.
const (
	Compare Operator = iota
	InMode
	Not
	And
	Or
	Always
	Eventually
	Until
	Historically
	Once
	Since
)

// Formula is a tree of bounded signal temporal logic.
type Formula struct {
	Operator Operator
	Operands []*Formula
	// From and To bound a temporal operator's window, in seconds.
	From, To float64
	// Face, for Compare, is where the comparison fails. Mode is the index for InMode.
	Face Face
	Mode int
	// Text is the formula as the user wrote it, if it is not shorthand.
	Text string
}

// Form is the way that a rule in time is written.
type Form int

// The forms of a rule in time.
const (
	// Logic is a formula.
	Logic Form = iota
	// NeverFor is "never C for D".
	NeverFor
	// NeverInTotal is "never C for D in total". Its Formula is "not C", which alone does not say when it is broken.
	NeverInTotal
	// IfThen is "if C1 then C2", with "within D" if D is above 0.
	IfThen
)

// TimedRule is a rule that no list of regions can stand for. Its Formula must hold at all times.
type TimedRule struct {
	Name    string
	Form    Form
	Formula *Formula
	// Condition, Response and Seconds are C or C1, C2 and D of a plain form.
	Condition, Response *Formula
	Seconds             float64
}

func not(f *Formula) *Formula { return &Formula{Operator: Not, Operands: []*Formula{f}} }

func eventually(seconds float64, f *Formula) *Formula {
	if seconds == 0 {
		return f
	}
	return &Formula{Operator: Eventually, To: seconds, Operands: []*Formula{f}}
}

// Temporal reports whether the operator has a window.
func (o Operator) Temporal() bool { return o >= Always }

// Any reports whether a test holds for the formula or any part of it.
func (f *Formula) Any(test func(*Formula) bool) bool {
	for _, operand := range f.Operands {
		if operand.Any(test) {
			return true
		}
	}
	return test(f)
}

// reach returns the most seconds that the formula looks ahead or back.
func (f *Formula) reach() (seconds float64) {
	for _, operand := range f.Operands {
		seconds = max(seconds, operand.reach())
	}
	return seconds + f.To
}

// mostRegions is how many regions a formula without time may become.
const mostRegions = 16

// regions returns the convex sets in which a formula fails, or if negated holds. It is nil if there is time or a mode in it, or they are too many.
func (f *Formula) regions(negated bool) (sets [][]Face) {
	switch {
	case f.Operator == Compare && negated:
		return [][]Face{{{f.Face.Channel, -f.Face.Scale, -f.Face.Offset}}}
	case f.Operator == Compare:
		return [][]Face{{f.Face}}
	case f.Operator == Not:
		return f.Operands[0].regions(!negated)
	case f.Operator != And && f.Operator != Or:
		return nil
	}
	left, right := f.Operands[0].regions(negated), f.Operands[1].regions(negated)
	if (f.Operator == And) != negated {
		sets = slices.Concat(left, right)
	} else {
		for _, a := range left {
			for _, b := range right {
				sets = append(sets, append(a[:len(a):len(a)], b...))
			}
		}
	}
	if left == nil || right == nil || len(sets) > mostRegions {
		return nil
	}
	return sets
}
