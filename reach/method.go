package reach

import (
	"fmt"
	"slices"
)

// Method says how a gap is refined where its forward tube meets an unsafe
// region. All are sound; they differ in how many false alarms they raise.
type Method int

const (
	// Exact asks whether any run through both samples is unsafe.
	Exact Method = iota
	// Paper is Ghosh and André's Algorithm 1: it boxes the unsafe part of the
	// tube, and asks whether that box can reach the later sample.
	Paper
	// None takes the forward tube as it is.
	None
)

func methodNames() []string { return []string{"exact", "paper", "none"} }

// String returns the name that [ParseMethod] reads.
func (m Method) String() string { return methodNames()[m] }

// ParseMethod reads "exact", "paper" or "none".
func ParseMethod(name string) (Method, error) {
	if i := slices.Index(methodNames(), name); i >= 0 {
		return Method(i), nil
	}
	return Exact, fmt.Errorf("unknown refinement method %q; choose exact, paper or none", name)
}
