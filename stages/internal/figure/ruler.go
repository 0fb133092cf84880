package figure

import (
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The layout of an axis.
const (
	axisLineWidth = 0.5 // points
	tickLabelGap  = 2.0 // points
	// A line of text, with its superscripts, is so many times as high as its font's size.
	lineHeight = 1.25
)

// ruler is an axis laid out along one side of a panel. The library's own axes shift their ticks away from the data
// where a label is longer than its panel.
type ruler struct {
	look
	length    float64
	ticks     []plot.Tick
	label     []string
	labelSize float64
	// tickDepth is how far the ticks and their labels reach from the panel.
	tickDepth float64
}

func (l look) newRuler(a Axis, length, tickSpacing float64) ruler {
	const (
		leastTicks     = 3
		mostLabelShare = 0.95 // of its axis
	)
	r := ruler{look: l, length: length, labelSize: l.labelFont, tickDepth: l.tickLength + tickLabelGap}
	r.ticks = append(a.ticks(max(int(length/tickSpacing), leastTicks)), a.minorTicks(length)...)
	if a.Label != "" {
		r.label = strings.Split(a.Label, "\n")
	}
	if width := textWidth(a.Label, l.labelFont); width > mostLabelShare*length {
		r.labelSize = max(l.labelFont*mostLabelShare*length/width, l.leastFont)
	}
	return r
}

func (p *Panel) xRuler(l look) ruler {
	r := l.newRuler(p.X, p.Width, l.xTickSpacing)
	if p.X.Slanted {
		r.tickDepth += (r.widestTick() + l.tickFont) / math.Sqrt2
	} else {
		r.tickDepth += lineHeight * l.tickFont
	}
	return r
}

func (p *Panel) yRuler(l look) ruler {
	if p.NoY {
		return ruler{}
	}
	// An SVG's viewer may have only DejaVu Sans, in which a power of ten is this much wider.
	const widerFont = 1.25
	r := l.newRuler(p.Y, p.Height, l.yTickSpacing)
	r.tickDepth += widerFont*r.widestTick() + tickLabelGap
	return r
}

// rulers lays out each panel's axes. Where panels adjoin, their labels line up.
func (f *Figure) rulers() (xs, ys []ruler) {
	for _, p := range f.Panels {
		xs = append(xs, p.xRuler(f.look()))
		ys = append(ys, p.yRuler(f.look()))
	}
	if f.Arrangement == Stack || f.Arrangement == Triangle {
		lineUp(xs)
		lineUp(ys)
	}
	return xs, ys
}

func lineUp(rulers []ruler) {
	deepest := 0.0
	for _, r := range rulers {
		deepest = max(deepest, r.tickDepth)
	}
	for i := range rulers {
		rulers[i].tickDepth = deepest
	}
}

func (r ruler) widestTick() (width float64) {
	for _, tick := range r.ticks {
		width = max(width, textWidth(tick.Label, r.tickFont))
	}
	return width
}

// depth is how far the whole axis reaches from the panel.
func (r ruler) depth() float64 {
	return r.tickDepth + r.labelPadding + lineHeight*r.labelSize*float64(len(r.label))
}

// labelMiddle is the middle of an axis that begins at start, or as near it as keeps the label within a limit.
func (r ruler) labelMiddle(start, limit float64) float64 {
	half := textWidth(strings.Join(r.label, "\n"), r.labelSize)/2 + 1
	return max(min(start+r.length/2, limit-half), half)
}

func pointAt(x, y float64) vg.Point { return vg.Point{X: vg.Length(x), Y: vg.Length(y)} }

// strokeTicks draws the axis's line and ticks. Place turns distances along the axis and out from it into a point.
func (r ruler) strokeTicks(c draw.Canvas, place func(along, out float64) vg.Point) {
	var path vg.Path
	path.Move(place(0, 0))
	path.Line(place(r.length, 0))
	for _, tick := range r.ticks {
		out := r.tickLength
		if tick.IsMinor() {
			out /= 2
		}
		path.Move(place(tick.Value*r.length, 0))
		path.Line(place(tick.Value*r.length, out))
	}
	c.SetLineStyle(draw.LineStyle{Color: Ink, Width: axisLineWidth})
	c.Stroke(path)
}

// drawX leaves out the labels of ticks that would run into the one before, or off the figure.
func (p *Panel) drawX(whole draw.Canvas, r ruler) {
	const leastGap = 3 // points
	l := r.look
	limit := whole.Max.X.Points()
	r.strokeTicks(whole, func(along, out float64) vg.Point { return pointAt(p.Left+along, p.Bottom-out) })

	style := textStyle(l.tickFont)
	style.XAlign, style.YAlign = draw.XCenter, draw.YTop
	if p.X.Slanted {
		style.XAlign, style.YAlign = draw.XRight, draw.YCenter
		style.Rotation = math.Pi / 4
	}
	free := 0.0
	for _, tick := range r.ticks {
		middle, half := p.Left+tick.Value*p.Width, textWidth(tick.Label, l.tickFont)/2
		fits := p.X.Slanted || middle-half >= free && middle+half <= limit
		if fits && !tick.IsMinor() {
			whole.FillText(style, pointAt(middle, p.Bottom-l.tickLength-tickLabelGap), tick.Label)
			free = middle + half + leastGap
		}
	}

	style = textStyle(r.labelSize)
	style.XAlign, style.YAlign = draw.XCenter, draw.YTop
	for i, line := range r.label {
		top := p.Bottom - r.tickDepth - l.labelPadding - lineHeight*r.labelSize*float64(i)
		whole.FillText(style, pointAt(r.labelMiddle(p.Left, limit), top), line)
	}
}

func (p *Panel) drawY(whole draw.Canvas, r ruler) {
	l := r.look
	r.strokeTicks(whole, func(along, out float64) vg.Point { return pointAt(p.Left-out, p.Bottom+along) })

	style := textStyle(l.tickFont)
	style.XAlign, style.YAlign = draw.XRight, draw.YCenter
	for _, tick := range r.ticks {
		whole.FillText(style, pointAt(p.Left-l.tickLength-tickLabelGap, p.Bottom+tick.Value*p.Height), tick.Label)
	}

	style = textStyle(r.labelSize)
	style.XAlign, style.YAlign = draw.XCenter, draw.YTop
	style.Rotation = math.Pi / 2
	for i, line := range r.label {
		left := max(p.Left-r.depth(), 0) + lineHeight*r.labelSize*float64(i)
		whole.FillText(style, pointAt(left, r.labelMiddle(p.Bottom, whole.Max.Y.Points())), line)
	}
}
