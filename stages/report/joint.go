package report

import (
	"fmt"
	"image/color"
	"slices"

	"github.com/faintfit/faintfit/stages/internal/figure"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
)

// datasetColors stay apart for those with colour blindness. They leave blue to the model.
var datasetColors = append([]color.NRGBA{figure.Ink}, figure.Palette...)

const (
	// A legend names this many datasets. More would leave the panel little of the figure.
	mostNamedDatasets = 18
	// The datasets on one panel share about this many points, with at least so many each. More hide each other.
	sharedPoints, leastPointsEach = 180, 5
)

// datasetStroke is the look of the i'th of several datasets. Six colours and five symbols make thirty pairs.
func datasetStroke(i, datasets int) figure.Stroke {
	stroke := dataStroke
	if datasets > 1 {
		stroke.Color = datasetColors[i%len(datasetColors)]
		stroke.Symbol = figure.Symbols[i%len(figure.Symbols)]
	}
	if datasets > len(datasetColors) {
		stroke.Width /= 2 // so that the symbols stand out from a thicket of bars
	}
	return stroke
}

// drawDataset draws the i'th dataset's points in a look of its own, and names it if the legend has room.
func drawDataset(p *figure.Panel, i int, all []*spectrum, points []figure.Cross) {
	const mostLetters = 18
	name, stroke := all[i].view.Name, datasetStroke(i, len(all))
	p.Crosses(points, stroke).As("data").Of(name)
	if i < mostNamedDatasets {
		p.Key(figure.Shorten(name, mostLetters), stroke)
	}
}

// legendRemark tells of datasets that the legend leaves out.
func legendRemark(datasets int) string {
	if datasets <= mostNamedDatasets {
		return ""
	}
	return fmt.Sprintf(" The legend names the first %d of the %d datasets.", mostNamedDatasets, datasets)
}

// sharingPanel returns the spectra with their bins merged, where together they have too many for one panel.
func sharingPanel(spectra []*spectrum) (merged []*spectrum) {
	most := max(sharedPoints/len(spectra), leastPointsEach)
	for _, s := range spectra {
		stride := (len(s.bins) + most - 1) / most
		var ends []int
		for k := stride - 1; k < len(s.bins); k += stride {
			ends = append(ends, s.bins[k].to)
		}
		coarse := *s
		coarse.bins = s.divide(func(b span) bool { return slices.Contains(ends, b.to) })
		merged = append(merged, &coarse)
	}
	return merged
}

// joint draws all of a fit's datasets on one panel, above their residuals.
func (d *fitDrawer) joint(spectra []*spectrum) *picture {
	f, rates, residuals := newCountsFigure(pageCountsSize, energyAxis(commonChannels(spectra)))
	rates.Y = jointRateAxis(spectra)
	for i, s := range spectra {
		stroke := datasetStroke(i, len(spectra))
		s.drawModelSteps(rates, figure.Stroke{Color: figure.Pale(stroke.Color, 0.6), Width: 1.25 * stroke.Width})
	}
	residuals.Level(0, figure.Stroke{Color: figure.Grey, Width: 1})
	var allResiduals []figure.Cross
	below := 0
	for i, s := range spectra {
		points, own := s.rates(), s.residuals()
		drawDataset(rates, i, spectra, points)
		residuals.Crosses(own, datasetStroke(i, len(spectra))).As("residual").Of(s.view.Name)
		allResiduals = append(allResiduals, own...)
		for _, m := range points {
			if m.Y < rates.Y.Low {
				below++
			}
		}
	}
	residuals.Y = residualAxis(allResiduals)

	caption := "Each dataset's counts, with its folded model as steps, and the residuals from that. " +
		"Both include any background. The bins are for display." + legendRemark(len(spectra))
	if below > 0 {
		caption += " The upper panel leaves out " + counted(below, "point") + " below it, but the residuals do not."
	}
	return d.picture("joint", caption, f)
}

// commonChannels returns the range in keV that takes in every dataset's channels.
func commonChannels(spectra []*spectrum) (low, high float64) {
	var ends []float64
	for _, s := range spectra {
		first, last := s.energies(s.allChannels())
		ends = append(ends, first, last)
	}
	return slices.Min(ends), slices.Max(ends)
}

// jointRateAxis is logarithmic, unless a model goes below zero.
func jointRateAxis(spectra []*spectrum) figure.Axis {
	var models, extent, lows []float64
	for _, s := range spectra {
		for k, m := range s.rates() {
			models = append(models, s.expectedRate(s.bins[k]))
			extent = append(extent, m.Y, m.YHigh)
			lows = append(lows, m.YLow)
		}
	}
	if slices.Min(models) < 0 {
		return asRate(figure.Fitted("", model.Linear, slices.Concat(models, extent, lows, []float64{0}), 0))
	}
	return asRate(logAxis(append(extent, models...)))
}

// drawModelSteps draws the mean model in the data's own bins, with a break at each gap.
func (s *spectrum) drawModelSteps(p *figure.Panel, stroke figure.Stroke) {
	var energies, rates []float64
	for _, b := range s.bins {
		low, high := s.energies(b)
		energies = append(energies, low, high)
		rates = append(rates, s.expectedRate(b), s.expectedRate(b))
		if s.beforeGap(b) {
			p.Line(energies, rates, stroke).As("model").Of(s.view.Name)
			energies, rates = nil, nil
		}
	}
}
