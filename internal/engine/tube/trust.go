package tube

import (
	"slices"

	"github.com/gapwatch/gapwatch/zonotope"
)

// mostChoices bounds the ways to pick the outliers among some readings that are tried.
const mostChoices = 64

// trust cuts the boxes to the readings that may be outliers, and reports whether any run is left.
// Among a few successive ones it tries each choice of the wrong ones, and keeps what any of them allows.
func (t *Tube) trust() bool {
	doubted := false
	for state := range t.Offset {
		if !t.Doubted(state) {
			continue
		}
		var own []fact
		for sample, last := t.samples(); sample <= last; sample++ {
			if side := t.Log.Samples[sample].State.Box[state]; side.Measured() {
				own = append(own, fact{weights: t.sensors[state], allowed: side, when: t.Log.when[sample]})
			}
		}
		allowed := t.Model.States[state].Outliers
		count := min(allowed.Among, allowed.Most+2, len(own))
		if (count*(count-1))/2 > mostChoices {
			count = allowed.Most + 1
		}
		for first := 0; count > allowed.Most && first+count <= len(own) && !t.Budget.Exhausted(); first++ {
			if doubted, t.cutLater = true, true; !t.trustSome(own[first:first+count], count-allowed.Most) {
				return false
			}
		}
	}
	return !doubted || t.sweep()
}

// trustSome is for some readings of which one or two at least are true.
func (t *Tube) trustSome(readings []fact, least int) bool {
	times := zonotope.Nothing()
	for _, f := range readings {
		times = times.Hull(f.when)
	}
	var possible []*Tube
	for i := range readings {
		for j := i + least - 1; j < len(readings) && (least > 1 || j == i); j++ {
			part := t.Part(times)
			part.facts = append(part.facts, readings[i], readings[j])
			if part.place(); part.sweep() && part.forwards() {
				possible = append(possible, part)
			}
		}
	}
	return t.keepTo(possible)
}

// keepTo cuts the boxes to the hull of some parts over the same nodes, and reports whether there are any.
func (t *Tube) keepTo(parts []*Tube) bool {
	if len(parts) == 0 {
		return false
	}
	first, _ := slices.BinarySearch(t.Times, parts[0].Times[0])
	for k := 0; !slices.ContainsFunc(parts, func(p *Tube) bool { return k >= len(p.Nodes) }); k++ {
		all := parts[0].Nodes[k]
		for _, other := range parts[1:] {
			all.Box.Join(other.Nodes[k].Box)
			all.During.Join(other.Nodes[k].During)
			all.Rates.Join(other.Nodes[k].Rates)
		}
		node := &t.Nodes[first+k]
		if copy(node.Box, all.Box); !slices.ContainsFunc(parts, func(p *Tube) bool { return k+1 >= len(p.Nodes) }) {
			copy(node.During, all.During)
			copy(node.Rates, all.Rates)
		}
	}
	return true
}
