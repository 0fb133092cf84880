// Package figure lays out panels of lines, bands and points, and draws them with gonum/plot.
package figure

import (
	"bytes"
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The colours, from the palette of Okabe & Ito, which those with colour blindness can tell apart.
var (
	Ink     = color.NRGBA{0x22, 0x22, 0x22, 0xff}
	Grey    = color.NRGBA{0x88, 0x88, 0x88, 0xff}
	Blue    = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	Red     = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	Palette = []color.NRGBA{Red, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}}
)

// Pale mixes a colour with white, keeping a share of it.
func Pale(c color.NRGBA, share float64) color.NRGBA {
	mix := func(v uint8) uint8 { return uint8(255 - share*float64(255-v)) }
	return color.NRGBA{mix(c.R), mix(c.G), mix(c.B), 0xff}
}

// Figure is measured in points, from its bottom left corner.
type Figure struct {
	Width, Height float64
	Panels        []*Panel
}

// Panel is one pair of axes.
type Panel struct {
	// Left, Bottom, Width and Height are of the data's area.
	Left, Bottom, Width, Height float64
	X, Y                        Axis
	// NoY leaves out the vertical axis, and NoAxes both.
	NoY, NoAxes bool
	layers      []func(draw.Canvas)
	legend      []legendEntry
}

// Add adds a panel.
func (f *Figure) Add(left, bottom, width, height float64, x, y Axis) *Panel {
	p := &Panel{Left: left, Bottom: bottom, Width: width, Height: height, X: x, Y: y}
	f.Panels = append(f.Panels, p)
	return p
}

func style(size float64) text.Style {
	return text.Style{Color: Ink, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: vg.Length(size)}, Handler: plot.DefaultTextHandler}
}

const (
	tickSize  = 9
	labelSize = 10
)

// Encode draws the figure as "svg", "pdf" or "png".
func (f *Figure) Encode(format string) ([]byte, error) {
	var canvas interface {
		vg.CanvasSizer
		io.WriterTo
	}
	switch width, height := vg.Length(f.Width), vg.Length(f.Height); format {
	case "pdf":
		canvas = vgpdf.New(width, height)
	case "png":
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(int(min(200, 3e5/f.Height))))}
	default:
		canvas = vgsvg.New(width, height)
	}
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Rectangle.Path())
	for _, p := range f.Panels {
		p.draw(whole)
	}
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	if format == "svg" { // these fonts have the same widths
		return bytes.ReplaceAll(out.Bytes(), []byte(`"font-family:Liberation Sans;`), []byte(`"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`)), err
	}
	return out.Bytes(), err
}

func setAxis(to *plot.Axis, from Axis, length, spacing float64) {
	to.Min, to.Max, to.Padding, to.Label.Text = 0, 1, 0, from.Label
	to.Label.TextStyle.Font, to.Tick.Label.Font = style(labelSize).Font, style(tickSize).Font
	if width := float64(to.Label.TextStyle.Width(from.Label)); width > 0.95*length {
		to.Label.TextStyle.Font.Size *= vg.Length(max(0.95*length/width, 0.7))
	}
	to.Tick.Length, to.Label.Padding = 3.5, 3
	to.Tick.Marker = from.ticks(max(int(length/spacing), 3))
}

func (p *Panel) draw(whole draw.Canvas) {
	area := whole
	area.Min, area.Max = vg.Point{X: vg.Length(p.Left), Y: vg.Length(p.Bottom)}, vg.Point{X: vg.Length(p.Left + p.Width), Y: vg.Length(p.Bottom + p.Height)}
	for _, layer := range p.layers {
		layer(area)
	}
	if p.drawLegend(area); p.NoAxes {
		return
	}
	axes := plot.New()
	axes.BackgroundColor = nil
	setAxis(&axes.X, p.X, p.Width, 44)
	if setAxis(&axes.Y, p.Y, p.Height, 26); p.NoY {
		axes.HideY()
	}
	if p.X.Slanted {
		axes.X.Tick.Label.Rotation, axes.X.Tick.Label.XAlign, axes.X.Tick.Label.YAlign = math.Pi/4, draw.XRight, draw.YTop
	}
	// The library fits labels inside the room that it is given, so the room grows until the data's area is ours.
	room := area
	for range 6 {
		inner := axes.DataCanvas(room)
		room.Min, room.Max = room.Min.Add(area.Min.Sub(inner.Min)), room.Max.Add(area.Max.Sub(inner.Max))
	}
	axes.Draw(room)
}

type legendEntry struct {
	label  string
	stroke draw.LineStyle
}

// Key adds an entry to the legend, which runs along the top of the panel.
func (p *Panel) Key(label string, s Stroke) {
	p.legend = append(p.legend, legendEntry{label, s.style()})
}

func (p *Panel) drawLegend(area draw.Canvas) {
	font, at := style(tickSize), vg.Point{X: area.Min.X, Y: area.Max.Y + 9}
	font.YAlign = draw.YCenter
	for _, e := range p.legend {
		if at.X > area.Min.X && at.X+17+font.Width(e.label) > area.Max.X {
			at = vg.Point{X: area.Min.X, Y: at.Y + 12}
		}
		area.StrokeLine2(e.stroke, at.X, at.Y, at.X+14, at.Y)
		area.FillText(font, vg.Point{X: at.X + 17, Y: at.Y}, e.label)
		at.X += 31 + font.Width(e.label)
	}
}

// Shorten cuts the middle out of a long name.
func Shorten(name string, most int) string {
	if letters := []rune(name); len(letters) > most {
		return string(letters[:most/2]) + "\u2026" + string(letters[len(letters)-(most-1)/2:])
	}
	return name
}
