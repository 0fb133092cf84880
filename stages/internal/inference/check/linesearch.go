package check

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/faintfit/faintfit/stages/internal/inference/posterior"
	"github.com/faintfit/faintfit/stages/internal/inference/sampler"
	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
	"github.com/faintfit/faintfit/stages/internal/physics/observation"
)

// These trade the time of each simulation against the test's power. None changes its rate of false alarms.
const (
	// The component is tried in smoothShapes, or in multimodalShapes if it has a parameter such as a free
	// energy. With no free amplitude to set, it has shapesWithoutAmplitude times as many.
	smoothShapes           = 12
	multimodalShapes       = 150
	shapesWithoutAmplitude = 6
	// A candidate's amplitude stays within amplitudeReach standard deviations of its prior's coordinate.
	amplitudeReach = 4
	// Local optimisations start from the best optimisedCandidates.
	optimisedCandidates = 2
	// priorWeight is the prior's in an optimisation that is meant for the likelihood's peak.
	// A little keeps the peak finite.
	priorWeight = 0.05
	// Each spectrum's approximate likelihood is trained on trainingPoints of the null's posterior. It only
	// guides the search, and so may have trainingSlack times the usual error.
	trainingPoints = 100
	trainingSlack  = 10
)

// lineSearch finds the likelihood ratio for a component, by a procedure that depends on the counts
// alone. Real and simulated counts go through the same one, which is all that calibration needs.
type lineSearch struct {
	component  string
	full, null *posterior.Problem
	// ownSlots are the free slots that the null does not use, and candidates are coordinates for them.
	ownSlots   []int
	candidates [][]float64
	// start is the mean of the null's posterior, and training are points of it.
	start    []float64
	training [][]float64
}

func newLineSearch(p *posterior.Problem, component string) *lineSearch {
	s := &lineSearch{component: component, full: p, null: withoutComponent(p, component)}
	for slot := range p.Params {
		if !usesSlot(s.null, slot) {
			s.ownSlots = append(s.ownSlots, slot)
			s.null.Params[slot].Multimodal = false
		}
	}
	return s
}

// prepare fixes the procedure, given points of the null's posterior. It spreads the component's shapes
// evenly over their priors, each at several strengths.
func (s *lineSearch) prepare(rng *rand.Rand, nullPoints [][]float64) {
	s.start, _ = numeric.Moments(nullPoints, nil)
	s.training = numeric.Evenly(nullPoints, trainingPoints)

	// The strengths are set in the first dataset where the amplitude is free, through any absorbers.
	for _, part := range s.full.Parts {
		emitter := part.Model.Keeping(func(c model.Component) bool {
			return c.Name == s.component || !c.Type.Role.Emits()
		})
		if len(emitter.Terms) > 0 && slices.Contains(s.ownSlots, emitter.Terms[0].Factors[0]) {
			s.candidates = s.atTrialStrengths(emitter, part.Data, s.latinHypercube(rng, s.shapeCount()))
			return
		}
	}
	s.candidates = s.latinHypercube(rng, shapesWithoutAmplitude*s.shapeCount())
}

func (s *lineSearch) shapeCount() int {
	switch {
	case anyMultimodal(s.full, s.ownSlots):
		return multimodalShapes
	case len(s.ownSlots) == 1:
		return 1
	}
	return smoothShapes
}

// latinHypercube returns copies of the start, with the component's own slots spread over their priors.
func (s *lineSearch) latinHypercube(rng *rand.Rand, size int) [][]float64 {
	points := make([][]float64, size)
	for n := range points {
		points[n] = slices.Clone(s.start)
	}
	for _, slot := range s.ownSlots {
		stratify(rng, points, slot)
	}
	return points
}

// atTrialStrengths returns each shape at a few numbers of counts, since most of a wide prior is far too
// faint or too bright.
func (s *lineSearch) atTrialStrengths(
	emitter *model.Model, data *observation.Observation, shapes [][]float64,
) (candidates [][]float64) {
	strengths := trialCounts(data.Counts)
	amplitude := emitter.Terms[0].Factors[0]
	amplitudePrior := s.full.Params[amplitude].Prior
	if s.full.MayBeNegative(amplitude) {
		for _, counts := range slices.Clone(strengths) {
			strengths = append(strengths, -counts)
		}
	}

	full := posterior.New(s.full, false)
	countsPerPhoton := data.Response.Sum(0, len(data.Counts))
	evaluator := emitter.On(data.Response.Lo, data.Response.Hi)
	photons := make([]float64, len(countsPerPhoton))
	for _, z := range shapes {
		values := full.ValuesAt(z)
		values[amplitude] = 1
		evaluator.Photons(values, photons)
		countsPerAmplitude := floats.Dot(photons, countsPerPhoton)
		for _, counts := range strengths {
			coordinate := amplitudePrior.ClampedCoordinate(counts / countsPerAmplitude)
			z[amplitude] = min(max(coordinate, -amplitudeReach), amplitudeReach)
			candidates = append(candidates, slices.Clone(z))
		}
	}
	return candidates
}

// trialCounts run from a couple of photons to about the Poisson noise of a whole spectrum.
func trialCounts(spectrum []float64) []float64 {
	total := 0.0
	for _, y := range spectrum {
		total += math.Abs(y)
	}
	const faint = 2
	middling := 1.5 * math.Pow(total+1, 0.3)
	bright := 0.7*math.Sqrt(total) + 4
	return []float64{faint, middling, bright}
}

// statistic is twice the log-likelihood that the component gains on some data.
func (s *lineSearch) statistic(data []*observation.Observation) float64 {
	null := s.trainedPosterior(s.null, data)
	full := s.trainedPosterior(s.full, data)

	nullPeak := slices.Clone(s.start)
	nullLogLikelihood := maximiseLikelihood(null, nullPeak)
	best := math.Inf(-1)
	for _, start := range s.bestStarts(full, nullPeak) {
		best = max(best, maximiseLikelihood(full, start.z))
	}
	return 2 * max(best-nullLogLikelihood, 0)
}

// trainedPosterior always trains from the same seed, so that the statistic depends on the data alone.
func (s *lineSearch) trainedPosterior(p *posterior.Problem, data []*observation.Observation) *posterior.Posterior {
	trained := posterior.New(withData(p, data), true)
	trained.TrainApproximations(rand.New(rand.NewPCG(1, 1)), s.training, trainingSlack)
	return trained
}

// maximiseLikelihood moves z to the nearest peak, and returns the exact log-likelihood there.
func maximiseLikelihood(p *posterior.Posterior, z []float64) float64 {
	sampler.Maximize(p, z, priorWeight)
	return p.ExactLogLikelihood(p.ValuesAt(z))
}

type scoredPoint struct {
	z             []float64
	logLikelihood float64
}

// bestStarts adds each candidate to the null's peak, and returns the likeliest results.
func (s *lineSearch) bestStarts(full *posterior.Posterior, nullPeak []float64) []scoredPoint {
	starts := make([]scoredPoint, len(s.candidates))
	for n, candidate := range s.candidates {
		z := slices.Clone(nullPeak)
		for _, slot := range s.ownSlots {
			z[slot] = candidate[slot]
		}
		starts[n] = scoredPoint{z: z, logLikelihood: full.LogLikelihood(full.ValuesAt(z))}
	}
	slices.SortStableFunc(starts, func(a, b scoredPoint) int { return cmp.Compare(b.logLikelihood, a.logLikelihood) })
	return starts[:min(optimisedCandidates, len(starts))]
}
