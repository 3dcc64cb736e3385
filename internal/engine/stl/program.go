// Package stl gives a formula of bounded signal temporal logic its meaning: its robustness over time
// (Donzé and Maler, FORMATS 2010). Negations are pushed down to the comparisons, so that bounds
// on those give bounds on the whole, in one pass whatever the length of a window.
package stl

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/models"
)

// Kind says how a node's value comes from those of its operands.
type Kind int

// The kinds of node.
const (
	// Leaf is the value of a literal.
	Leaf Kind = iota
	Min
	Max
	// MinOver and MaxOver take their operand over a window.
	MinOver
	MaxOver
	// Next is its operand one slot later, or if From is negative, earlier. With the two nodes after it, it makes a loop.
	Next
)

// Literal is a comparison, whose value is that of Face, or if Modes is not 0, a test that holds in those.
type Literal struct {
	Face  models.Face
	Modes uint64
}

// Node is a part of a program.
type Node struct {
	Kind Kind
	// Operands are nodes, or for a leaf its literal.
	Operands []int
	// From and To bound the window, in ticks from the present.
	From, To float64
	// Past and Future are how far the node looks in all.
	Past, Future float64
}

// Program is a formula with its windows in ticks. The last node is the whole.
type Program struct {
	Nodes    []Node
	Literals []Literal
	// Depth is the nesting of windows. Waits says that something has to happen within one that lies ahead.
	Depth int
	Waits bool

	perSecond float64
	stepped   bool
}

// Compile makes a program. If stepped, each window is rounded to whole ticks in the direction that counts against safety.
func Compile(f *models.Formula, perSecond float64, stepped bool) *Program {
	p := &Program{perSecond: perSecond, stepped: stepped}
	p.compile(f, false, 0)
	return p
}

// Root returns the node of the whole formula.
func (p *Program) Root() int { return len(p.Nodes) - 1 }

// Past returns how far back the formula looks.
func (p *Program) Past() float64 { return p.Nodes[p.Root()].Past }

// Future returns how far ahead the formula looks.
func (p *Program) Future() float64 { return p.Nodes[p.Root()].Future }

// Turns reports whether the formula looks both ways. Only then can its value at a time outside a log depend on the log.
func (p *Program) Turns() bool {
	back := slices.ContainsFunc(p.Nodes, func(n Node) bool { return n.From < 0 })
	ahead := slices.ContainsFunc(p.Nodes, func(n Node) bool { return n.From > 0 || n.To > 0 })
	return back && ahead
}

func (p *Program) add(n Node) int {
	for _, operand := range n.Operands {
		if n.Kind != Leaf && operand < len(p.Nodes) {
			n.Past, n.Future = max(n.Past, p.Nodes[operand].Past), max(n.Future, p.Nodes[operand].Future)
		}
	}
	if n.Kind == MinOver || n.Kind == MaxOver {
		n.Past, n.Future = max(0, n.Past-n.From), max(0, n.Future+n.To)
	}
	p.Nodes = append(p.Nodes, n)
	return p.Root()
}

func (p *Program) leaf(l Literal) int {
	if !slices.Contains(p.Literals, l) {
		p.Literals = append(p.Literals, l)
	}
	return p.add(Node{Kind: Leaf, Operands: []int{slices.Index(p.Literals, l)}})
}

func either(least bool, ifLeast, ifNot Kind) Kind {
	if least {
		return ifLeast
	}
	return ifNot
}

func (p *Program) compile(f *models.Formula, negated bool, depth int) int {
	switch f.Operator {
	case models.Compare:
		if negated {
			return p.leaf(Literal{Face: models.Face{Channel: f.Face.Channel, Scale: -f.Face.Scale, Offset: -f.Face.Offset}})
		}
		return p.leaf(Literal{Face: f.Face})
	case models.InMode:
		if negated {
			return p.leaf(Literal{Modes: ^(uint64(1) << f.Mode)})
		}
		return p.leaf(Literal{Modes: 1 << f.Mode})
	case models.Not:
		return p.compile(f.Operands[0], !negated, depth)
	case models.And, models.Or:
		operands := []int{p.compile(f.Operands[0], negated, depth), p.compile(f.Operands[1], negated, depth)}
		return p.add(Node{Kind: either((f.Operator == models.And) != negated, Min, Max), Operands: operands})
	case models.Until, models.Since:
		return p.until(f, negated, depth+1)
	default:
		least := (f.Operator == models.Always || f.Operator == models.Historically) != negated
		from, to := p.window(f, least)
		return p.over(least, f.Operator >= models.Historically, from, to, p.compile(f.Operands[0], negated, depth+1), depth+1)
	}
}

// window rounds outwards where all of it must hold, and inwards where any of it may.
func (p *Program) window(f *models.Formula, least bool) (from, to float64) {
	const blur = 1e-9
	from, to = f.From*p.perSecond, f.To*p.perSecond
	switch {
	case !p.stepped:
		return math.Round(from), math.Round(to)
	case least:
		return math.Floor(from + blur), math.Ceil(to - blur)
	}
	return math.Ceil(from - blur), math.Floor(to + blur)
}

func (p *Program) over(least, past bool, from, to float64, operand, depth int) int {
	if past {
		from, to = -to, -from
	}
	p.Depth, p.Waits = max(p.Depth, depth), p.Waits || !least && to > from && to > 0
	return p.add(Node{Kind: either(least, MinOver, MaxOver), Operands: []int{operand}, From: from, To: to})
}

// until uses that "hold until[a:b] goal" is "always[0:a) hold", and "eventually[a:b] goal", and an until without bounds from a on
// (Donzé, Ferrère and Maler, CAV 2013). That last is the loop max(goal, min(hold, itself a slot later)). Negated, all is the other way round.
func (p *Program) until(f *models.Formula, negated bool, depth int) int {
	past, direction := f.Operator == models.Since, 1.0
	if past {
		direction = -1
	}
	from, to := p.window(f, negated)
	hold, goal := p.compile(f.Operands[0], negated, depth), p.compile(f.Operands[1], negated, depth)
	next := p.add(Node{Kind: Next, Operands: []int{len(p.Nodes) + 2}, From: direction})
	loop := p.add(Node{Kind: either(negated, Min, Max), Operands: []int{goal, p.add(Node{Kind: either(negated, Max, Min), Operands: []int{hold, next}})}})
	// Within the window, the loop's value depends on both operands to its end.
	p.over(negated, past, from, to, loop, depth)
	reach := p.Nodes[p.Root()]
	p.Nodes = p.Nodes[:p.Root()]
	parts := []int{p.over(negated, past, from, to, goal, depth), loop}
	if before := from; from > 0 {
		if p.stepped {
			before--
		}
		parts = []int{parts[0], p.over(true, past, from, from, loop, depth), p.over(!negated, past, 0, before, hold, depth)}
	}
	return p.add(Node{Kind: either(negated, Max, Min), Operands: parts, Past: reach.Past, Future: reach.Future})
}
