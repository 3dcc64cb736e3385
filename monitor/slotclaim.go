package monitor

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/internal/engine/shoot"
	"github.com/gapwatch/gapwatch/internal/engine/stl"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// breach is the claim that a run breaks a rule in time. A formula only fails more if more of its literals do, so the
// claim is split by a literal at a place: either that fails there, which is supposed, or it does not count.
type breach struct {
	*slotRule
	// around holds slots for the times that a tube does not span.
	around []tube.Slot
	// when holds the times at which the formula fails.
	when zonotope.Interval
	// holds lists literals that do not count, all through their times. Each of fails and of forced does fail, at one of its times.
	holds, fails, forced []test
}

// test is a literal at some times.
type test struct {
	literal int
	when    zonotope.Interval
}

// claim returns the one that a reckoning leaves open.
func (s *slotRule) claim(k *reckoning) breach {
	b := breach{slotRule: s, around: k.slots, when: k.doubt}
	if past, future := s.reach(); s.Form != models.NeverInTotal {
		seen := zonotope.Interval{Lo: k.doubt.Lo - past - 1, Hi: k.doubt.Hi + future + 1}
		b.around = slices.DeleteFunc(slices.Clone(k.slots), func(slot tube.Slot) bool { return slot.Distance(seen) > 0 })
	}
	return b
}

// slots returns a tube's, and those around it, over the times that the claim began with.
func (b breach) slots(t *tube.Tube) (slots []tube.Slot) {
	after, upTo := b.around[0].Lo, b.around[len(b.around)-1].Hi
	if !t.Continuous() || after == upTo {
		after = math.Nextafter(after, math.Inf(-1))
	}
	opens, closes := t.Log.Opens && t.Begins(), t.Log.Closes && t.Ends() && t.Spans(upTo)
	own := slices.DeleteFunc(t.Slots(after, math.Inf(1)), func(s tube.Slot) bool {
		return !opens && s.Lo < t.Times[0] || s.Lo > upTo || s.Lo == upTo && s.Hi > upTo
	})
	if len(own) == 0 && (!opens || !closes) {
		return b.around
	}
	for _, s := range b.around {
		if !opens && s.Lo < own[0].Lo {
			s.Hi = min(s.Hi, own[0].Lo)
			slots = append(slots, s)
		}
	}
	slots = append(slots, own...)
	for _, s := range b.around {
		if !closes && s.Hi > own[len(own)-1].Hi {
			s.Lo = max(s.Lo, own[len(own)-1].Hi)
			slots = append(slots, s)
		}
	}
	return slots
}

func contains(outer, inner zonotope.Interval) bool {
	return outer.Lo <= inner.Lo && inner.Hi <= outer.Hi
}

// outlook is a claim's lower bounds over some slots.
type outlook struct {
	breach
	*reckoning
	values [][]float64 // by literal and place
}

func (b breach) over(slots []tube.Slot) outlook {
	s := outlook{breach: b, reckoning: b.lay(slots)}
	s.values = s.literals(b.program, false)
	failed := slices.Concat(b.fails, b.forced)
	for place := range s.grid.Count {
		if !s.within(place) {
			continue
		}
		when := s.timesAt(place)
		for _, h := range b.holds {
			if contains(h.when, when) {
				s.values[h.literal][place] = math.Inf(1)
			}
		}
		for _, f := range failed {
			if value := &s.values[f.literal][place]; f.when == when && *value <= 0 {
				*value = -math.MaxFloat64 // so that it is the first to be blamed
			}
		}
	}
	return s
}

// open returns the places at which the formula may fail, or none if that cannot break the rule.
func (s outlook) open() (places []int) {
	if len(s.reckoning.slots) == 0 {
		return nil
	}
	s.lower.Evaluate(s.program, &s.grid, s.values, false)
	seconds := s.slotRule.may
	for place, value := range s.lower.Root() {
		if value > 0 || !s.within(place) {
			continue
		}
		first, last := s.slotsAt(place)
		if when := s.timesAt(place); s.Form == models.NeverInTotal && first == last {
			places, seconds = append(places, place), seconds+s.lasts(&s.reckoning.slots[first])
		} else if s.Form != models.NeverInTotal && (contains(s.when, when) || when.Lo < s.when.Hi && when.Hi > s.when.Lo) {
			places = append(places, place)
		}
	}
	if s.Form == models.NeverInTotal && seconds < s.allowed() {
		return nil
	}
	return places
}

// needs reports whether a literal must fail at one of some places.
func (s outlook) needs(literal int, places []int) bool {
	kept := slices.Clone(s.values[literal])
	defer copy(s.values[literal], kept)
	for _, place := range places {
		s.values[literal][place] = math.Inf(1)
	}
	return s.open() == nil
}

// mostTests is about how many places of a literal are supposed to fail, in continuous time.
const mostTests = 12

// needed returns the tests of a literal that must fail.
func (s outlook) needed(literal int) (tests []test) {
	var places []int
	for place, value := range s.values[literal] {
		if value <= 0 {
			places = append(places, place)
		}
	}
	if !s.needs(literal, places) || places == nil {
		return nil
	}
	// It fails from one place on, and also up to another. Those between them may each be needed, or only together.
	from := sort.Search(len(places), func(i int) bool { return !s.needs(literal, places[i:]) }) - 1
	upTo := sort.Search(len(places), func(i int) bool { return s.needs(literal, places[:i+1]) })
	if from < upTo && s.needs(literal, places[from:upTo+1]) {
		return []test{{literal, s.timesAt(places[from]).Hull(s.timesAt(places[upTo]))}}
	}
	stride := 1
	if s.model.Time == models.Continuous { // those beside a place add little
		stride += (from - upTo) / mostTests
	}
	for i := upTo; i <= from && (stride == 1 || s.Form != models.NeverInTotal); i += stride {
		if s.needs(literal, places[i:i+1]) {
			tests = append(tests, test{literal, s.timesAt(places[i])})
		}
	}
	return tests
}

func (b breach) demand(system *tube.System, t test) tube.Demand {
	d := tube.Demand{When: t.when, At: t.when.Mid()}
	if l := b.program.Literals[t.literal]; l.Modes == 0 {
		d.Values = []*expr.Expr{system.Value(l.Face)}
	} else {
		d.Modes = system.AllModes() &^ l.Modes
	}
	return d
}

// Narrow is part of [tube.Claim].
func (b breach) Narrow(t *tube.Tube) tube.Claim {
	s := b.over(b.slots(t))
	open := s.open()
	t.Budget.Spend(placeWork * s.grid.Count * len(b.program.Nodes))
	if open == nil {
		return nil
	}
	b.when, b.forced = b.when.Intersect(s.timesAt(open[0]).Hull(s.timesAt(open[len(open)-1]))), nil
	for literal := range b.program.Literals {
		b.forced = append(b.forced, s.needed(literal)...)
	}
	var demands []tube.Demand
	if b.Form != models.NeverInTotal { // the run must last until the formula fails
		demands = append(demands, tube.Demand{When: b.when})
	}
	for _, failed := range slices.Concat(b.fails, b.forced) {
		demands = append(demands, b.demand(t.System, failed))
	}
	if !t.Suppose(demands) {
		return nil
	}
	return b
}

// placeWork is about that of narrowing a claim, for each place and each node of its formula.
const placeWork = 1000

// Parts is part of [tube.Claim].
func (b breach) Parts(t *tube.Tube) []tube.Claim {
	s := b.over(b.slots(t))
	open := s.open()
	if open == nil {
		return nil
	}
	early, late := b, b
	slots := slices.DeleteFunc(slices.Clone(s.reckoning.slots), func(slot tube.Slot) bool { return !contains(b.when, slot.Interval) })
	if half := len(slots) / 2; half > 0 && b.Form != models.NeverInTotal && slots[half-1].Hi < b.when.Hi && slots[half].Lo > b.when.Lo {
		if early.when.Hi, late.when.Lo = slots[half-1].Hi, slots[half].Lo; s.timesAt(s.worst(open)[0]).Lo > early.when.Hi {
			return []tube.Claim{late, early}
		}
		return []tube.Claim{early, late}
	}
	blamed := slices.DeleteFunc(s.blamed(s.worst(open)), func(own test) bool {
		return slices.ContainsFunc(slices.Concat(b.fails, b.forced), func(f test) bool { return f.literal == own.literal && (t.Continuous() || contains(own.when, f.when)) })
	})
	if len(blamed) == 0 {
		return nil
	}
	next := blamed[len(blamed)/2]
	early.fails, late.holds = append(slices.Clip(b.fails), next), append(slices.Clip(b.holds), next)
	return []tube.Claim{early, late}
}

// Demands is part of [tube.Claim].
func (b breach) Demands(t *tube.Tube) []tube.Demand {
	s := b.over(b.slots(t))
	return s.demands(t.System, s.worst(s.open()))
}

// worst returns the likeliest of some places for a run to break the rule at: one, or for a total as many as that takes.
func (s outlook) worst(places []int) []int {
	places = slices.Clone(places)
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(s.lower.Root()[a], s.lower.Root()[b]) })
	seconds := s.slotRule.must
	for count, place := range places {
		if s.Form != models.NeverInTotal {
			return places[:1]
		}
		slot, _ := s.slotsAt(place)
		if seconds += s.lasts(&s.reckoning.slots[slot]); seconds >= s.allowed() {
			return places[:count+1]
		}
	}
	return places
}

// demands returns what a run meets to fail the formula at some places, in the order of time.
func (s outlook) demands(system *tube.System, places []int) (demands []tube.Demand) {
	for _, place := range places {
		if s.Form != models.NeverInTotal {
			demands = append(demands, tube.Demand{When: zonotope.Point(s.timesAt(place).Mid()), At: s.timesAt(place).Mid()})
		}
	}
	for _, blamed := range s.blamed(places) {
		d := s.demand(system, blamed)
		for _, d.At = range slices.Compact([]float64{blamed.when.Lo, blamed.when.Hi}) {
			if d.Modes != 0 { // at a switch a run is in two modes
				d.At = blamed.when.Mid()
			}
			d.When = zonotope.Point(d.At)
			demands = append(demands, d)
		}
	}
	slices.SortStableFunc(demands, func(a, b tube.Demand) int { return cmp.Compare(a.At, b.At) })
	return demands
}

// likeliest returns some sets of demands, spread over a reckoning's doubt, by each of which a run may break the rule.
func (b breach) likeliest(system *tube.System, k *reckoning) (sets [][]tube.Demand) {
	const spread = 4
	s := b.over(k.slots)
	open := s.open()
	if sets = append(sets, s.demands(system, s.worst(open))); b.Form == models.NeverInTotal {
		return append(sets, s.demands(system, open))
	}
	for i := 0; i <= spread && len(open) > 1; i++ {
		sets = append(sets, s.demands(system, []int{open[i*(len(open)-1)/spread]}))
	}
	return sets
}

// nearest returns the demands that a run is nearest to meeting, of those by which a reckoning lets it break the rule.
func (b breach) nearest(run *shoot.Run, k *reckoning) []tube.Demand {
	s := b.over(k.slots)
	for literal, l := range b.program.Literals {
		for place, bound := range s.values[literal] {
			if bound <= 0 && l.Modes == 0 { // all that may fail stays below 0, in the run's order
				value := run.ValueAt(run.Value(l.Face), s.timesAt(place).Mid())
				s.values[literal][place] = min(value, 0) - 1/(1+max(value, 0))
			}
		}
	}
	return s.demands(run.System, s.worst(s.open()))
}

// blamed returns the tests that would have to fail for the formula to at some places.
func (s outlook) blamed(places []int) (tests []test) {
	seen := map[[2]int]bool{}
	var blame func(node, place int)
	blame = func(node, place int) {
		if place < 0 || place >= s.grid.Count || seen[[2]int{node, place}] {
			return
		}
		seen[[2]int{node, place}] = true
		n, values := &s.program.Nodes[node], s.lower.Nodes
		first, last := s.grid.Some(n, place, place)
		switch n.Kind {
		case stl.Leaf:
			if values[node][place] <= 0 {
				tests = append(tests, test{n.Operands[0], s.timesAt(place)})
			}
		case stl.Min:
			blame(slices.MinFunc(n.Operands, func(a, b int) int { return cmp.Compare(values[a][place], values[b][place]) }), place)
		case stl.Max:
			for _, operand := range n.Operands {
				blame(operand, place)
			}
		case stl.MinOver:
			if first <= last {
				blame(n.Operands[0], first+floats.MinIdx(values[n.Operands[0]][first:last+1]))
			}
		case stl.MaxOver:
			for at := first; at <= last; at++ {
				blame(n.Operands[0], at)
			}
		case stl.Next:
			blame(n.Operands[0], place+int(n.From))
		}
	}
	for _, place := range places {
		blame(s.program.Root(), place)
	}
	return tests
}
