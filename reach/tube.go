package reach

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/zonotope"
)

// tube bounds every channel at every step from a start set.
//
// The set at step T is the zonotope
//
//	mid^T·X0 + Σ mid^(T-1-t)·(B·U + box(rad·|X[t]|))
//
// It is never built, and so never reduced or wrapped. Instead each channel's
// direction is pulled back one step at a time, and summed against the three
// terms (Girard, Le Guernic and Maler, HSCC 2006). A step's cost does not grow with T.
type tube struct {
	*system
	start        zonotope.Set
	first, later zonotope.Box // inputs at step 0 and after it
	channels     int
	steps        int
	history      []zonotope.Interval // by step, then channel

	center, nextCenter []float64
	startRadius        []float64
	input              []float64 // at the step being taken
	firstRadius        []float64 // of the inputs
	laterRadius        []float64
	pulled             []float64 // by channel: its direction times mid^steps
	pulledSum          []float64 // by channel: the sum of |pulled| so far
	inputWidth         []float64 // by channel
	scratch, gain      []float64
	slop               []float64 // by row: the worst rounding so far
	spread             spreadHistory
}

func newTube(s *system) tube {
	channels := len(s.model.Channels)
	floats := func(n int) []float64 { return make([]float64, n) }
	return tube{
		system: s, channels: channels,
		center: floats(s.n), nextCenter: floats(s.n), startRadius: floats(s.n), scratch: floats(s.n), slop: floats(s.n),
		input: floats(s.m), firstRadius: floats(s.m), laterRadius: floats(s.m), gain: floats(s.m),
		pulled: floats(channels * s.n), pulledSum: floats(channels * s.n), inputWidth: floats(channels),
		spread: newSpreadHistory(len(s.loose), channels),
	}
}

// at returns the bounds of the channels at a step that has been reached.
func (t *tube) at(step int) zonotope.Box { return t.history[step*t.channels:][:t.channels] }

func (t *tube) inputsAt(step int) zonotope.Box {
	if step == 0 {
		return t.first
	}
	return t.later
}

func (t *tube) restart(start zonotope.Set, first, later zonotope.Box) {
	if later == nil {
		later = t.ranges
	}
	if first == nil {
		first = later
	}
	t.start, t.first, t.later, t.steps = start, first, later, 0
	t.history = sized(t.history, t.channels)
	t.chart(t.history, start)
}

// chart bounds the channels over a set.
func (t *tube) chart(bounds zonotope.Box, set zonotope.Set) {
	copy(bounds, set.Box)
	for c := t.n; c < t.channels; c++ {
		channel := &t.model.Channels[c]
		floats.ScaleTo(t.scratch, -1, channel.Weights)
		slack := t.channelSlack(c, set.Box)
		bounds[c].Lo = set.Least(channel.Weights) + channel.Offset - slack
		bounds[c].Hi = -set.Least(t.scratch) + channel.Offset + slack
		if !bounds[c].Bounded() {
			bounds[c] = zonotope.Everything()
		}
	}
}

// channelSlack bounds the rounding in a channel's weights and in their sum.
func (t *tube) channelSlack(c int, states zonotope.Box) float64 {
	channel := &t.model.Channels[c]
	size := math.Abs(channel.Offset)
	for i, w := range channel.Weights {
		if w != 0 {
			size += math.Abs(w) * states[i].Magnitude()
		}
	}
	return 2 * t.rounding * size
}

func (t *tube) grow() zonotope.Box {
	t.steps++
	if len(t.history)+t.channels > cap(t.history) {
		t.history = slices.Grow(t.history, len(t.history))
	}
	t.history = t.history[:len(t.history)+t.channels]
	return t.at(t.steps)
}

// hop takes the only step of a tube from a box to state channels, for which
// interval arithmetic is exact. Dense logs consist of such tubes.
func (t *tube) hop() {
	next := t.grow()
	for i := range t.rows {
		r := &t.rows[i]
		center, width, size := r.mid, r.rad, math.Abs(r.mid)
		for _, e := range r.states {
			x := t.start.Box[e.col]
			center += e.mid * x.Mid()
			width += math.Abs(e.mid)*x.Radius() + e.rad*x.Magnitude()
			size += math.Abs(e.mid) * x.Magnitude()
		}
		for _, e := range r.inputs {
			u := t.first[e.col]
			center += e.mid * u.Mid()
			width += math.Abs(e.mid)*u.Radius() + e.rad*u.Magnitude()
			size += math.Abs(e.mid) * u.Magnitude()
		}
		next[i] = around(center, width+2*t.rounding*(size+width))
	}
}

func (t *tube) begin() {
	for i, side := range t.start.Box {
		t.center[i], t.startRadius[i] = side.Mid(), side.Radius()+epsilon*side.Magnitude()
	}
	if t.start.Shape != nil {
		copy(t.center, t.start.Shape.Center)
	}
	for c := range t.channels {
		copy(t.pulled[c*t.n:], t.model.Channels[c].Weights)
	}
	for k, u := range t.later {
		t.firstRadius[k], t.laterRadius[k] = t.first[k].Radius(), u.Radius()
	}
	clear(t.pulledSum)
	clear(t.inputWidth)
	clear(t.slop)
	t.spread.reset()
}

// advance adds a step to the tube.
func (t *tube) advance() {
	if t.steps == 0 {
		t.begin()
	}
	t.moveCenter()
	next := t.grow()
	inflate := 1 + t.rounding + float64(2*t.steps)*epsilon
	for c := range next {
		width := t.pull(c) * inflate
		if c < t.n {
			next[c] = around(t.center[c], width)
		} else {
			next[c] = around(t.model.Channels[c].Value(t.center), width+t.channelSlack(c, next))
		}
	}
}

func (t *tube) moveCenter() {
	now, inputs := t.at(t.steps), t.inputsAt(t.steps)
	for k, u := range inputs {
		t.input[k] = u.Mid()
	}
	t.spread.open(t.steps)
	loose := 0
	for i := range t.rows {
		r := &t.rows[i]
		t.nextCenter[i] = r.nominal(t.center, t.input)
		spread, size := r.extent(now, inputs)
		// Once for the centre, and once for the pulled directions.
		if slop := 2 * t.rounding * size; !(slop <= t.slop[i]) {
			t.slop[i] = slop
		}
		if loose < len(t.loose) && t.loose[loose] == i {
			t.spread.record(loose, spread)
			loose++
		}
	}
	t.center, t.nextCenter = t.nextCenter, t.center
}

// pull moves one channel's direction back a step, and returns its half-width.
func (t *tube) pull(c int) float64 {
	direction, sum := t.pulled[c*t.n:][:t.n], t.pulledSum[c*t.n:][:t.n]
	support, next := t.support[c], t.scratch
	width := t.spread.width(c, t.loose, direction, sum)
	for _, i := range support {
		next[i] = 0
	}
	for _, i := range support {
		if p := direction[i]; p != 0 {
			sum[i] += math.Abs(p)
			r := &t.rows[i]
			r.pull(next, p)
			for _, e := range r.inputs {
				t.gain[e.col] += p * e.mid
			}
		}
		width += sum[i] * t.slop[i]
	}
	// The newest direction meets the oldest input, which is the first.
	width += t.inputWidth[c]
	for k, gain := range t.gain {
		width += math.Abs(gain) * t.firstRadius[k]
		t.inputWidth[c] += math.Abs(gain) * t.laterRadius[k]
		t.gain[k] = 0
	}
	fromStart := 0.0
	for _, i := range support {
		direction[i] = next[i]
		fromStart += math.Abs(next[i]) * t.startRadius[i]
	}
	if t.start.Shape != nil {
		fromStart *= t.rounding
		for _, g := range t.start.Shape.Generators {
			fromStart += math.Abs(floats.Dot(direction, g))
		}
		fromStart *= 1 + float64(len(t.start.Shape.Generators))*epsilon
	}
	return width + fromStart
}

// around rounds outwards. After an overflow nothing is known.
func around(center, width float64) zonotope.Interval {
	width += epsilon*(math.Abs(center)+width) + underflow
	if !(width < math.MaxFloat64) {
		return zonotope.Everything()
	}
	return zonotope.Interval{Lo: center - width, Hi: center + width}
}
