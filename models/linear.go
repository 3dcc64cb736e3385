package models

import (
	"errors"
	"maps"
	"slices"

	"github.com/gapwatch/gapwatch/zonotope"
)

// linear is constant + Σ terms[i]·variable i, with interval coefficients.
type linear struct {
	constant interval
	terms    map[int]interval
}

func variable(index int) linear { return linear{terms: map[int]interval{index: zonotope.Point(1)}} }

func (l linear) isConstant() bool { return len(l.terms) == 0 }

// plus may reuse the storage of l, which keeps long sums linear in time.
func (l linear) plus(other linear) linear {
	l.constant = add(l.constant, other.constant)
	if l.terms == nil {
		l.terms = map[int]interval{}
	}
	for index, c := range other.terms {
		l.terms[index] = add(l.terms[index], c)
	}
	return l
}

func (l linear) times(factor interval) linear {
	scaled := linear{multiply(l.constant, factor), make(map[int]interval, len(l.terms))}
	for index, c := range l.terms {
		scaled.terms[index] = multiply(c, factor)
	}
	return scaled
}

func (l linear) negated() linear { return l.times(zonotope.Point(-1)) }

// sorted returns the terms that are not zero, by index.
func (l linear) sorted() []Term {
	var terms []Term
	for _, index := range slices.Sorted(maps.Keys(l.terms)) {
		if c := l.terms[index]; c != (interval{}) {
			terms = append(terms, Term{index, c})
		}
	}
	return terms
}

func (l linear) all(holds func(interval) bool) bool {
	for _, c := range l.terms {
		if !holds(c) {
			return false
		}
	}
	return holds(l.constant)
}

func (l linear) checkFinite() error {
	if !l.all(interval.Bounded) {
		return errors.New("a number is too large")
	}
	return nil
}
