package tube

// Outcome is what a search comes to.
type Outcome int

// The outcomes.
const (
	Undecided Outcome = iota
	Refuted
	Found
)

const (
	// mostHalvings bounds how often a state or a time is halved, one within another. Where there is no solver each is cheap, and more are needed.
	mostHalvings, mostPlainHalvings = 12, 40
	// lastShare is the part of its work that is left to a search once no proof is to be had.
	lastShare = 32
	// caseWork is about that of taking up a case, however small its tube. It also bounds how deep cases go.
	caseWork = 5000
)

// search splits a claim into cases, until each is refuted or one gives a run.
type search struct {
	realise func(*Guess, []Demand) bool
	work    int64
	// unproved says that a case is left undecided, so that only a run can settle the claim.
	unproved bool
}

// Search decides a claim. realise tries to make a true run of a guess, and reports whether it has.
func (t *Tube) Search(c Claim, realise func(*Guess, []Demand) bool) Outcome {
	s := search{realise: realise, work: t.Budget.Left}
	return s.decide(branch{t.clone(), c}, 0, true)
}

// branch is the runs of a tube that bear out a claim.
type branch struct {
	*Tube
	claim Claim
}

// contract narrows the tube and the claim by each other, and reports whether any run is left.
func (b *branch) contract() bool {
	narrow := func() bool {
		b.claim = b.claim.Narrow(b.Tube)
		return b.claim != nil
	}
	if !b.Solvable() {
		return b.sweep() && narrow()
	}
	return b.settle(func() bool { return narrow() && b.sweep() && b.pin() }) && narrow()
}

// squeeze has the solver bound the states for as long as that gains. It reports whether it gained, and whether any run is left.
func (b *branch) squeeze() (gained, alive bool) {
	before := b.widths()
	alive = b.settle(func() bool { return b.probe() && b.contract() })
	return alive && b.gained(before), alive
}

// decide may change the branch's tube. squeezes says that the solver's bounds gained when they were last tried.
func (s *search) decide(b branch, halvings int, squeezes bool) Outcome {
	if b.Budget.Spend(caseWork); !b.contract() {
		return Refuted
	}
	demands := b.claim.Demands(b.Tube)
	var cases []branch
	var guess *Guess
	if b.Solvable() {
		if guess = b.guess(demands); guess == nil {
			return Refuted
		} else if s.realise(guess, demands) {
			return Found
		}
		if cases = b.choices(guess, demands); (squeezes || cases == nil) && !s.unproved {
			var alive bool
			if squeezes, alive = b.squeeze(); !alive {
				return Refuted
			} else if demands = b.claim.Demands(b.Tube); squeezes {
				guess = b.guess(demands)
			}
			if guess == nil {
				return Refuted
			}
			cases = b.choices(guess, demands)
		}
	}
	if cases == nil && !s.unproved && halvings < b.mostHalvings() {
		cases, halvings = b.halvings(guess, demands, halvings), halvings+1
	}
	if cases == nil || b.Budget.Exhausted() {
		s.giveUp(b.Tube)
		return Undecided
	}
	outcome := Refuted
	for _, own := range cases {
		if b.Budget.Exhausted() || s.unproved && guess == nil {
			return Undecided
		} else if own.Tube == nil {
			continue
		}
		switch s.decide(own, halvings, squeezes) {
		case Found:
			return Found
		case Undecided:
			outcome = Undecided
		case Refuted:
		}
	}
	return outcome
}

func (s *search) giveUp(t *Tube) {
	s.unproved, t.Budget.Left = true, min(t.Budget.Left, s.work/lastShare)
}

func (t *Tube) mostHalvings() int {
	if t.Solvable() {
		return mostHalvings
	}
	return mostPlainHalvings
}
