package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/faintfit/faintfit/stages/internal/figure"
	"github.com/faintfit/faintfit/stages/internal/numeric"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
)

// unfolding is the source's spectrum, with each dataset's net counts scaled by the model's photons per count.
type unfolding struct {
	spectra  []*spectrum
	x        figure.Axis
	energies []float64
	// curves has the model in each sample.
	curves [][]float64
	// data is nil for a dataset that is left out.
	data [][]figure.Cross
}

// unfolded shows the source's spectrum as f(E), and as E^2 f(E).
func (d *fitDrawer) unfolded(spectra []*spectrum) []*picture {
	u := unfolding{spectra: spectra, x: energyAxis(commonBand(spectra)), data: make([][]figure.Cross, len(spectra))}
	u.energies, u.curves = d.photonCurves(d.Problem.Sources[0], u.x)
	leftOut := false
	for i, s := range spectra {
		if s.hasSignedScale(d.Problem.Sources[i]) {
			leftOut = true
			continue
		}
		u.data[i] = s.unfold(d.Problem.Sources[i])
	}

	remarks := " The points are net counts scaled by the model, so they depend on it."
	if len(d.Spec.PerDataset)+len(d.Spec.Overrides) > 0 {
		remarks += " The curves are those of " + spectra[0].view.Name + "."
	}
	if leftOut {
		remarks += " Datasets whose scale may be negative are left out."
	}
	remarks += legendRemark(len(spectra))
	return []*picture{
		d.picture("unfolded", "The source's spectrum before the instrument."+remarks, u.photonFigure()),
		d.picture("unfolded-e2", "The source's spectrum times the energy squared. "+
			"Any dashed lines are the medians of the model's parts."+remarks, d.powerFigure(u)),
	}
}

// photonFigure draws f(E), with some of the posterior's draws.
func (u unfolding) photonFigure() *figure.Figure {
	const shownDraws = 20
	f, p := u.figure(func(p *figure.Panel) {
		stroke := figure.Stroke{Color: figure.Pale(figure.Blue, 0.55), Width: 0.4}
		for _, curve := range numeric.Evenly(u.curves, shownDraws) {
			p.Line(u.energies, curve, stroke).As("posterior draw")
		}
		p.Key("posterior draws", stroke)
	})
	p.Y = p.Y.Showing("f(E)", "photons/cm2/s/keV")
	return f
}

// powerFigure draws E^2 f(E), with the model's parts.
func (d *fitDrawer) powerFigure(u unfolding) *figure.Figure {
	const (
		unit = "keV/cm2/s"
		// The axis reaches down to this share of each part's peak, unless that is so many times below its own end.
		belowPeak, mostExtension = 0.3, 30
	)
	parts := sourceParts(d.Problem.Sources[0])
	if len(parts) == 1 {
		parts = nil // it would lie on the model
	}
	f, p := u.timesEnergySquared().figure(func(p *figure.Panel) {
		floor := p.Y.Low / mostExtension
		for i, part := range parts {
			_, curves := d.photonCurves(part.model, u.x)
			_, median, _ := pointwiseBand(curves)
			median = timesSquares(median, u.energies)
			// The datasets take their colours from the palette's other end.
			color := figure.Palette[len(figure.Palette)-1-i%len(figure.Palette)]
			stroke := figure.Stroke{Color: color, Width: 1.2, Dashed: true}
			p.Line(u.energies, median, stroke).As(part.series())
			p.Key(figure.Shorten(part.name, mostPartLetters), stroke)
			if reach := belowPeak * slices.Max(median); p.Y.Scale == model.Log && reach > floor {
				p.Y.Low = min(p.Y.Low, reach)
			}
		}
	})
	p.Y = p.Y.Showing("E^2 f(E)", unit)
	p.Y.Label = "E" + figure.Raised("2") + " f(E) (" + figure.Unit(unit) + ")"
	return f
}

func (u unfolding) timesEnergySquared() unfolding {
	u.curves, u.data = slices.Clone(u.curves), slices.Clone(u.data)
	for n, curve := range u.curves {
		u.curves[n] = timesSquares(curve, u.energies)
	}
	for i, points := range u.data {
		u.data[i] = nil
		for _, m := range points {
			u.data[i] = append(u.data[i], scaled(m, 0, m.X*m.X))
		}
	}
	return u
}

func timesSquares(curve, energies []float64) []float64 {
	product := make([]float64, len(curve))
	for j, energy := range energies {
		product[j] = energy * energy * curve[j]
	}
	return product
}

// figure draws the band, then whatever details adds, and over them the median and the data.
func (u unfolding) figure(details func(*figure.Panel)) (*figure.Figure, *figure.Panel) {
	const height, panelHeight = 340, 264 // points
	low, median, high := pointwiseBand(u.curves)
	f := &figure.Figure{Width: spectrumFigureWidth, Height: height, Arrangement: figure.Stack}
	p := f.Add(spectrumLeft, spectrumBottom, spectrumWidth, panelHeight, u.x, u.verticalAxis(low, median, high))
	p.Key("median", modelStroke)
	p.Key("90% band", bandStroke)
	p.Band(u.energies, low, high, bandStroke.Color).As("90% band")
	details(p)
	p.Line(u.energies, median, modelStroke).As("model")
	for i, points := range u.data {
		if points != nil {
			drawDataset(p, i, u.spectra, points)
		}
	}
	return f, p
}

func (u unfolding) verticalAxis(low, median, high []float64) figure.Axis {
	// Net counts can be next to nothing, so the axis ends at most this factor below the band.
	const belowBand = 8
	var extent []float64
	for _, m := range slices.Concat(u.data...) {
		extent = append(extent, m.Y)
	}
	if slices.Min(median) < 0 && slices.ContainsFunc(u.spectra, func(s *spectrum) bool { return s.view.Signed }) {
		return figure.Fitted("", model.Linear, slices.Concat(extent, low, high), 0)
	}
	y := logAxis(slices.Concat(extent, median, []float64{slices.Max(high)}))
	y.Low = max(y.Low, slices.Min(low)/belowBand)
	return y
}

// hasSignedScale reports whether the dataset's scale may be negative, and so too near zero to divide by. Source is its
// model without the scale, whose factors come last in each term.
func (s *spectrum) hasSignedScale(source *model.Model) bool {
	scale := s.view.Model.Terms[0].Factors[len(source.Terms[0].Factors):]
	return s.view.Signed && slices.ContainsFunc(scale, s.post.MayBeNegative)
}

// commonBand returns the range in keV that takes in every dataset's band.
func commonBand(spectra []*spectrum) (low, high float64) {
	low = math.Inf(1)
	for _, s := range spectra {
		firstChannel, _ := s.energies(s.allChannels())
		low = min(low, max(firstChannel, s.view.Data.Low))
		high = max(high, s.view.Data.High)
	}
	return low, high
}

// photonCurves returns a model's photons/cm2/s/keV in each sample, at energies that are even along an axis.
func (d *fitDrawer) photonCurves(m *model.Model, x figure.Axis) (energies []float64, curves [][]float64) {
	const bins = 200 // more show narrower lines, and make the page larger
	edges := make([]float64, bins+1)
	for j := range edges {
		edges[j] = x.At(float64(j) / bins)
	}
	lo, hi := edges[:bins], edges[1:]
	for j := range bins {
		energies = append(energies, math.Sqrt(lo[j]*hi[j]))
	}
	evaluator := m.On(lo, hi)
	curves = numeric.Matrix(len(d.samples), bins)
	for n, values := range d.samples {
		evaluator.Photons(values, curves[n])
		for j := range bins {
			curves[n][j] /= hi[j] - lo[j]
		}
	}
	return energies, curves
}

// unfold returns each bin's net counts as photons/cm2/s/keV.
func (s *spectrum) unfold(m *model.Model) (points []figure.Cross) {
	lo, hi := make([]float64, len(s.bins)), make([]float64, len(s.bins))
	for k, b := range s.bins {
		lo[k], hi[k] = s.energies(b)
	}
	evaluator := m.On(lo, hi)
	photons, mean := make([]float64, len(lo)), make([]float64, len(lo))
	for _, values := range s.samples {
		evaluator.Photons(values, photons)
		floats.AddScaled(mean, 1/float64(len(s.samples)), photons)
	}
	for k, b := range s.bins {
		counts, _ := s.measured(b)
		densityPerCount := mean[k] / (hi[k] - lo[k]) / b.sum(s.source)
		points = append(points, scaled(counts, b.sum(s.background), densityPerCount))
	}
	return points
}
