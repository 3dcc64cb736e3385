package prism

import (
	"math"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// plain judges a rule about one instant, gap by gap.
type plain struct {
	*Watch
	name      string
	condition *Condition
	// margin is proved, and nearest is about what some run comes to.
	margin, nearest float64
	// alarmedTo is the time up to which a witness answers, and depth how deep that is.
	alarmedTo, depth float64
}

// Regions returns the formula that fails within those of a rule.
func Regions(model *models.Model, name string) (all *models.Formula) {
	joined := func(operator models.Operator, a, b *models.Formula) *models.Formula {
		if a == nil {
			return b
		}
		return &models.Formula{Operator: operator, Operands: []*models.Formula{a, b}}
	}
	for _, region := range model.Unsafe {
		var outside *models.Formula
		for i := 0; region.Name == name && i < len(region.Faces); i++ {
			outside = joined(models.Or, outside, &models.Formula{Face: region.Faces[i]})
		}
		if outside != nil {
			all = joined(models.And, all, outside)
		}
	}
	return all
}

func newPlain(w *Watch, model *models.Model, name string) *plain {
	return &plain{Watch: w, name: name, condition: NewCondition(model, Regions(model, name)), margin: math.Inf(1), nearest: math.Inf(1), alarmedTo: math.Inf(-1)}
}

func (p *plain) needs() float64 { return math.Inf(1) }

func (p *plain) brokenBy(float64) float64 { return p.mayFailFrom(p.condition) }

func (p *plain) standing() Standing {
	s := Standing{Margin: p.margin, Recent: math.Inf(1)}
	if last := p.Last(); last != nil {
		s.Recent = p.condition.Near(last).Lo
	}
	return s
}

func (p *plain) advance(from, to int, _ bool) {
	var before zonotope.Interval
	if from > 0 && from < to {
		before = p.condition.Near(&p.fixes[from-1])
	}
	for i := from; i < to && (i%1024 > 0 || !p.cancelled()); i++ {
		f := &p.fixes[i]
		here := p.condition.Near(f)
		if !f.Open() {
			p.nearest = min(p.nearest, here.Hi-2*f.Error)
		}
		if i == 0 {
			before = here
		}
		whole := p.speed * (f.When.Hi - p.fixes[max(0, i-1)].When.Lo)
		if bound := max(before.Lo-whole, (before.Lo+here.Lo-whole)/2); bound > 0 && bound >= min(p.margin, closeEnough*p.nearest) {
			p.margin = min(p.margin, bound)
		} else if i > 0 || to == 1 || here.Hi <= 0 {
			p.examine(i, bound, before.Hi <= 0, here.Hi <= 0)
		}
		before = here
	}
}

// examine looks at a gap that its cone does not settle. wasInside and inside say that the fixes at its ends break the rule.
func (p *plain) examine(i int, bound float64, wasInside, inside bool) {
	g := p.gap(i)
	if inside {
		depth := -p.condition.Exactly(g.To).Hi
		b := Breach{Rule: p.name, From: g.To.When.Lo, At: g.To.When.Lo, To: g.To.When.Hi, Depth: depth, Certain: true, ByFix: true, First: *g.To, Last: *g.To, Place: g.To.Point}
		if wasInside {
			b.From, b.First = g.From.When.Lo, *g.From
		}
		p.Breaches = append(p.Breaches, b)
	}
	if inside || wasInside { // the fix says more than an alarm could
		p.margin = min(p.margin, bound)
		return
	}
	if bound <= 0 {
		p.Searched++
	}
	// While an alarm goes on, only a much deeper place is worth another witness.
	if g.Window.Lo <= p.alarmedTo && bound > -2*p.depth {
		if times := g.Failing(p.condition, 0, roughly); times.Empty() {
			return
		} else if times.Lo <= p.alarmedTo {
			p.margin, p.alarmedTo = min(p.margin, bound), times.Hi
			p.Breaches = append(p.Breaches, Breach{Rule: p.name, From: times.Lo, At: times.Mid(), To: times.Hi, First: *g.From, Last: *g.To})
			return
		}
	}
	ceiling := max(blur, p.nearest)
	f := g.deepest(p.condition, ceiling, 1-closeEnough)
	bound, p.nearest = max(bound, min(f.bound, ceiling)), min(p.nearest, f.best)
	if p.margin = min(p.margin, bound); bound <= 0 {
		p.alarm(&g, f)
	}
}

// roughly is the share of a gap to which the ends of an alarm are found.
const roughly = 0.01

func (p *plain) alarm(g *Gap, f found) {
	times := g.Failing(p.condition, 0, roughly)
	if times.Empty() {
		times = g.Window
	}
	b := Breach{Rule: p.name, From: times.Lo, At: times.Mid(), To: times.Hi, First: *g.From, Last: *g.To}
	if f.best < 0 {
		b.At = f.times.Mid()
		at := zonotope.Point(b.At)
		p.witness(&b, []*Condition{p.condition}, []demand{{0, at}}, func(failing []spans, _ zonotope.Interval) bool { return failing[0].within(at) != nil })
	}
	if b.Path != nil {
		b.Depth = -p.condition.at(b.Place, 0, 0).Hi
		p.alarmedTo, p.depth = b.To, max(b.Depth, -f.best)
	}
	p.Breaches = append(p.Breaches, b)
}
