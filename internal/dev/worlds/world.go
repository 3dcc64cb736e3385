// Package worlds is the one generator of random tests: a model, a true run of it and a log of that run.
// Every feature is drawn by itself, so that all pairs and triples of features meet. A new feature joins it here.
package worlds

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/gapwatch/gapwatch/internal/referee"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Feature is something that a world may have.
type Feature string

// The features, apart from the kind of time and the form of the rule.
const (
	Modes         Feature = "modes"
	LoggedMode    Feature = "logged mode"
	HeldMode      Feature = "held mode"
	LoggedInput   Feature = "logged input"
	HeldInput     Feature = "held input"
	Coefficients  Feature = "interval coefficients"
	Assume        Feature = "assume"
	TimeError     Feature = "time error"
	EqualTimes    Feature = "equal times"
	BetweenSteps  Feature = "between steps"
	OneSided      Feature = "one-sided"
	Missing       Feature = "missing"
	PercentError  Feature = "percent error"
	ExactReadings Feature = "exact readings"
	Horizon       Feature = "horizon"
	Scaled        Feature = "scaled"
	// Rigid worlds have inputs that do next to nothing, so that all their runs are much alike.
	Rigid     Feature = "rigid"
	DataSheet Feature = "data-sheet error"
	Bias      Feature = "bias"
	Outliers  Feature = "outliers"
	Stays     Feature = "stays"
	// A Track has no equations, and of the other features only those of its log.
	Track Feature = "track"
	// A Nonlinear world has a curve in its equations, and may have one in a rule or a condition. Its coefficients have no range.
	Nonlinear Feature = "nonlinear"
	Constant  Feature = "constant"
)

// chances holds how often each is drawn, in the order of drawing.
var chances = []struct {
	Feature
	chance float64
}{
	{Modes, 0.35}, {LoggedMode, 0.6}, {HeldMode, 0.6}, {LoggedInput, 0.4}, {HeldInput, 0.6}, {Coefficients, 0.3}, {Assume, 0.3}, {TimeError, 0.3},
	{EqualTimes, 0.25}, {BetweenSteps, 0.5}, {OneSided, 0.2}, {Missing, 0.3}, {PercentError, 0.2}, {ExactReadings, 0.1}, {Horizon, 0.25}, {Scaled, 0.4},
	{Rigid, 0.2}, {DataSheet, 0.5}, {Bias, 0.15}, {Outliers, 0.2}, {Stays, 0.3},
}

// World is a model with a true run, and a log of that run.
type World struct {
	Seed uint64
	// Features also holds the kind of time and the form of the rule.
	Features []Feature
	Knowledge
	// Run goes on into the horizon, and Span is the times of it that count.
	Run  referee.Run
	Span zonotope.Interval

	random *rand.Rand
	time   models.Time
	step   float64
	// scales holds the size of each state. All else is drawn as if they, and the step, were 1.
	scales []float64
	inputs int
	modes  []mode
	rows   []row
	// errors holds each sensor's, and facts the assumptions.
	errors []float64
	facts  []string
	// biases holds the bound on each sensor's, and outliers the share of its readings that may be wrong.
	biases   []float64
	outliers []models.Outliers
	greater  bool // a data sheet takes the greater of its two parts
	track    track
	curves   []curve
	constant float64
	rule     func(stricter float64) string
}

// Knowledge is what the monitor is told of a world. Telling it less can never be safer.
type Knowledge struct {
	// TimeError and Horizon are in seconds.
	TimeError, Horizon float64
	// Looser is a share by which errors and ranges grow, and Stricter one by which the rule's limits move.
	Looser, Stricter float64
	// Without, if positive, is a row whose readings are left out.
	Without int
}

// sketch draws the features that do not depend on a world's numbers.
func sketch(seed uint64) *World {
	w := &World{Seed: seed, random: rand.New(rand.NewPCG(seed, 19))}
	w.time, w.step = models.Time(w.random.IntN(3)), pick(w, 1, 0.1, 60)
	w.Features = []Feature{Feature(w.time.String())}
	needs := map[Feature]Feature{LoggedMode: Modes, HeldMode: LoggedMode, HeldInput: LoggedInput, DataSheet: PercentError, Stays: Modes}
	for _, c := range chances {
		drawn := w.chance(c.chance) || c.Feature == HeldInput && w.time == models.Continuous
		if drawn && (needs[c.Feature] == "" || w.Has(needs[c.Feature])) {
			w.Features = append(w.Features, c.Feature)
		}
	}
	// The kind of model is drawn apart, so that a new kind leaves the other worlds as they were.
	if kind := rand.New(rand.NewPCG(seed, 23)).Float64(); kind < 0.1 {
		w.Features = slices.DeleteFunc(w.Features, func(f Feature) bool {
			return !slices.Contains([]Feature{TimeError, EqualTimes, BetweenSteps, Missing, ExactReadings, Horizon}, f)
		})
		w.time, w.Features = models.Continuous, slices.Insert(w.Features, 0, Track)
	} else if kind < 0.2 {
		w.Features = append(slices.DeleteFunc(w.Features, func(f Feature) bool { return f == Coefficients }), Nonlinear)
	}
	return w
}

// Next returns the first seed from one on whose world has some features.
func Next(seed uint64, features ...Feature) uint64 {
	lacks := func(f Feature) bool {
		if f == Constant || slices.Contains(ruleForms, string(f)) {
			return !New(seed).Has(f)
		}
		return f != "" && !sketch(seed).Has(f)
	}
	for slices.ContainsFunc(features, lacks) {
		seed++
	}
	return seed
}

// New draws a world.
func New(seed uint64) *World {
	w := sketch(seed)
	if w.Has(Track) {
		w.drawTrack()
		w.drawRule()
		return w
	}
	if w.drawModel(); w.Has(Nonlinear) {
		w.drawCurves()
	}
	w.drawRows()
	w.simulate()
	w.drawConditions()
	w.drawStays()
	w.drawReadings()
	w.drawRule()
	return w
}

// Has reports whether a feature was drawn.
func (w *World) Has(f Feature) bool { return slices.Contains(w.Features, f) }

func (w *World) chance(p float64) bool { return w.random.Float64() < p }

func pick[T float64 | int | string](w *World, choices ...T) T {
	return choices[w.random.IntN(len(choices))]
}

// edge returns a number from -1 to 1 that is often at an end, where bounds are most easily broken.
func (w *World) edge() float64 { return max(-1, min(1, 1.2*w.random.NormFloat64())) }

// beside returns a distance from a thousandth to about three, as likely in each decade.
func (w *World) beside() float64 { return math.Pow(10, 3.5*w.random.Float64()-3) }

// Lessened returns the world with less knowledge, or a stricter rule, in one way.
func (w *World) Lessened() *World {
	less := *w
	switch w.Seed % 5 {
	case 0:
		less.Horizon += float64(1+w.Seed/5%6) * w.step
	case 1:
		less.TimeError += w.step // a whole step, which leaves the grid in its place
	case 2:
		less.Looser = 0.5
	case 3:
		less.Stricter = 0.1
	default:
		if !w.Has(Outliers) { // there, a reading fewer brings the others nearer together
			less.Without = 1 + int(w.Seed/5)%max(1, len(w.rows)-2)
		}
	}
	return &less
}

// Read returns the world's model, and its log as the reader gives it.
func (w *World) Read() (*models.Model, []logs.Sample, error) {
	var model *models.Model
	var err error
	if text := strings.NewReader(w.ModelText()); w.Has(Track) {
		model, err = models.ParseWithZones("world.toml", text, strings.NewReader(w.track.zones))
	} else {
		model, err = models.Parse("world.toml", text)
	}
	if err != nil {
		return nil, nil, err
	}
	reader, err := logs.NewReader("world.csv", strings.NewReader(w.LogText()), model, logs.Options{TimeError: w.TimeError})
	if err != nil {
		return nil, nil, err
	}
	samples, err := logs.ReadAll(reader)
	return model, samples, err
}

// String returns all that it takes to try the world by hand.
func (w *World) String() string {
	return fmt.Sprintf("seed %d %q\n%s\n%s--time-error %v --horizon %vs", w.Seed, w.Features, w.ModelText(), w.LogText(), w.TimeError, w.Horizon)
}

// Truth returns some samples of the world's log, with the readings that are outliers.
func (w *World) Truth(samples []logs.Sample) referee.Log {
	const firstLine = 2
	log := referee.Log{Samples: samples, First: true}
	for k, s := range samples {
		for _, state := range w.rows[s.Line-firstLine].wrong {
			log.Outliers = append(log.Outliers, referee.Outlier{Sample: k, State: state})
		}
	}
	return log
}

// LogSeconds returns the true time from the log's first row to its last.
func (w *World) LogSeconds() float64 { return (w.rows[len(w.rows)-1].at - w.rows[0].at) * w.step }
