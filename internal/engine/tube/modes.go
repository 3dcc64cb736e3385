package tube

import (
	"math"
	"math/bits"
	"slices"

	"github.com/gapwatch/gapwatch/zonotope"
)

// This file keeps a node to the modes that a run can be in, and its box to their conditions.

// inputsIn returns those of a stage in one mode, and whether there are any.
func (t *Tube) inputsIn(k, mode int) (inputs box, some bool) {
	inputs, own := t.Nodes[k].Inputs, t.Laws[mode].Inputs
	for j, side := range inputs {
		if side.Lo < own[j].Lo || side.Hi > own[j].Hi {
			inputs = slices.Clone(inputs)
			return inputs, meet(inputs, own)
		}
	}
	return inputs, true
}

// hull is the least box that holds some others, or nil before the first.
type hull struct{ box }

func (h *hull) add(x box) {
	if h.box == nil {
		h.box = slices.Clone(x)
	}
	h.Join(x)
}

// constrain cuts a box to the assumptions and to the conditions of a node's modes, and drops the modes that cannot hold in it.
func (t *Tube) constrain(k int, x box) bool {
	if !t.obey(t.Assumed, x) {
		return false
	} else if t.Model.Modes == nil {
		return true
	}
	var states, inputs hull
	for mode := range Each(t.Nodes[k].Modes) {
		own := slices.Clone(x)
		if allowed, some := t.inputsIn(k, mode); some && t.obey(t.Laws[mode].While, own) {
			states.add(own)
			inputs.add(allowed)
		} else {
			t.Nodes[k].Modes &^= 1 << mode
		}
	}
	if states.box != nil {
		t.Nodes[k].Inputs = inputs.box
	}
	return copy(x, states.box) > 0
}

// follow keeps the modes of a continuous stage that those before it can lead to. A stay on the way may take no time.
func (t *Tube) follow(k int) {
	reached := t.Nodes[k-1].Modes
	for from := reached; from != 0; {
		before := reached
		for mode := range Each(from) {
			for to, guard := range t.Laws[mode].Guards {
				if reached>>to&1 == 0 && t.obey(guard, slices.Clone(t.Nodes[k].During)) {
					reached |= 1 << to
				}
			}
		}
		from = reached &^ before
	}
	t.Nodes[k].Modes &= reached
}

// ages holds, by mode, how many steps a run can have been in it. Nothing is known of the stay that a tube starts in.
type ages []interval

func (t *Tube) firstAges() ages {
	return slices.Repeat(ages{{Lo: 1, Hi: math.Inf(1)}}, len(t.Laws))
}

// arrive cuts a step's modes and its box to what the step before leads to. It returns the ages after those before.
func (t *Tube) arrive(k int, before ages) (now ages, reached bool) {
	node := &t.Nodes[k]
	now = slices.Repeat(ages{zonotope.Nothing()}, len(t.Laws))
	var states hull
	for to := range Each(node.Modes) {
		for from := range Each(t.Nodes[k-1].Modes) {
			own, age, stay := slices.Clone(node.Box), zonotope.Point(1), t.Laws[from].Stay
			guard, allowed := t.Laws[from].Guards[to]
			if from == to {
				guard, allowed, age = nil, before[from].Lo < stay.Hi, interval{Lo: before[from].Lo + 1, Hi: before[from].Hi + 1}
			} else {
				allowed = allowed && before[from].Hi >= stay.Lo
			}
			if allowed && t.obey(guard, own) && t.obey(t.Laws[to].While, own) {
				states.add(own)
				now[to] = now[to].Hull(age)
			}
		}
		if now[to].Empty() {
			node.Modes &^= 1 << to
		}
	}
	return now, copy(node.Box, states.box) > 0
}

// lead keeps the modes of a node that can go on to one of the next.
func (t *Tube) lead(k int) bool {
	if t.Continuous() {
		t.Nodes[k].Modes &= t.leadingTo(t.Nodes[k+1].Modes)
		return t.Nodes[k].Modes != 0
	}
	for from := range Each(t.Nodes[k].Modes) {
		if t.Laws[from].next&t.Nodes[k+1].Modes == 0 {
			t.Nodes[k].Modes &^= 1 << from
		}
	}
	return t.Nodes[k].Modes != 0
}

// chartModes works out where each can lead.
func (s *System) chartModes() {
	for mode := range s.Laws {
		law := &s.Laws[mode]
		law.next = 1 << mode
		for to := range law.Guards {
			law.next |= 1 << to
		}
		law.later = law.next
	}
	for via := range s.Laws {
		for mode := range s.Laws {
			if s.Laws[mode].later>>via&1 == 1 {
				s.Laws[mode].later |= s.Laws[via].later
			}
		}
	}
}

// ledTo returns the modes that some can lead to, and leadingTo those that can lead to some.
func (s *System) ledTo(modes uint64) (later uint64) {
	for mode := range Each(modes) {
		later |= s.Laws[mode].later
	}
	return later
}

func (s *System) leadingTo(modes uint64) (earlier uint64) {
	for mode := range s.Laws {
		if s.Laws[mode].later&modes != 0 {
			earlier |= 1 << mode
		}
	}
	return earlier
}

// onlyMode returns a node's, or -1 if it has several.
func (n *Node) onlyMode() int {
	if bits.OnesCount64(n.Modes) != 1 {
		return -1
	}
	return bits.TrailingZeros64(n.Modes)
}

// limitsAt returns those that every run keeps at a node.
func (t *Tube) limitsAt(k int) []Limit {
	mode := t.Nodes[k].onlyMode()
	if mode < 0 || t.Continuous() && (k+1 == len(t.Nodes) || t.Times[k+1] > t.lives) {
		return t.Assumed
	}
	limits := slices.Concat(t.Assumed, t.Laws[mode].While)
	if k > 0 && !t.Continuous() {
		if before := t.Nodes[k-1].onlyMode(); before >= 0 && before != mode {
			limits = append(limits, t.Laws[before].Guards[mode]...)
		}
	}
	return limits
}
