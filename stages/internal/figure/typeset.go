package figure

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/faintfit/faintfit/stages/internal/units"
)

// raise starts and ends a superscript in an axis's text. Unicode keeps this code for programs' own use, and
// Shorten takes it out of names, so nothing that a user writes is typeset.
const raise = "\ufdd0"

const minus, times = "\u2212", "\u00d7"

// A superscript has these shares of its font's size.
const raisedSize, raisedHeight = 0.75, 0.38

// Raised makes an exponent a superscript, in an axis's label.
func Raised(exponent string) string {
	return raise + strings.ReplaceAll(exponent, "-", minus) + raise
}

// typesetNumber writes a value with a true minus sign, and with a power of ten if that is asked for.
func typesetNumber(value float64, digits int, withPower bool) string {
	if value < 0 {
		return minus + typesetNumber(-value, digits, withPower)
	}
	rounded := round(value, digits)
	if rounded == 0 {
		return "0"
	}
	if math.IsInf(value, 1) {
		return "\u221e"
	}
	if !withPower {
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(rounded, 'e', -1, 64), "e")
	power, _ := strconv.Atoi(exponent)
	if mantissa == "1" {
		return "10" + Raised(strconv.Itoa(power))
	}
	return mantissa + times + "10" + Raised(strconv.Itoa(power))
}

// TickLabel is Number, typeset for a Mark.
func TickLabel(value float64, digits int) string {
	return typesetNumber(value, digits, strings.Contains(Number(value, digits), "e"))
}

// Unit typesets a unit such as "1e22/cm2" or "counts/s/keV".
func Unit(unit string) string {
	if unit == "sigma" {
		return "\u03c3"
	}
	raised := func(power int) string { return Raised(strconv.Itoa(power)) }
	return units.Parse(unit).In(units.Style{Symbol: plain, Raised: raised, Space: " "})
}

// plain keeps text from being typeset.
func plain(words string) string { return strings.ReplaceAll(words, raise, "\ufffd") }

// typesetter is the library's plain text, with superscripts.
type typesetter struct{ text.Plain }

// run is a stretch of a line in one size, at an offset from the line's start.
type run struct {
	words  string
	face   font.Face
	offset vg.Point
}

func (t typesetter) runs(line string, f font.Font) (runs []run, width vg.Length) {
	for i, words := range strings.Split(line, raise) {
		r := run{words: words, face: t.Fonts.Lookup(f, f.Size)}
		if i%2 == 1 {
			r.face = t.Fonts.Lookup(f, raisedSize*f.Size)
			r.offset.Y = raisedHeight * f.Size
		}
		r.offset.X = width
		width += r.face.Width(words)
		runs = append(runs, r)
	}
	return runs, width
}

func (t typesetter) Box(line string, f font.Font) (width, height, depth vg.Length) {
	_, width = t.runs(line, f)
	extents := t.Extents(f)
	return width, extents.Ascent, extents.Descent
}

// Draw leaves the placing of lines to the library, and sets each one as it reaches the canvas.
func (t typesetter) Draw(c vg.Canvas, words string, style text.Style, at vg.Point) {
	t.Plain.Draw(typesetCanvas{Canvas: c, typesetter: t, align: vg.Length(style.XAlign)}, words, style, at)
}

// beneath returns the file's canvas that an area draws on.
func beneath(c vg.Canvas) vg.Canvas {
	if area, ok := c.(*draw.Canvas); ok {
		return area.Canvas
	}
	return c
}

type typesetCanvas struct {
	vg.Canvas
	typesetter typesetter
	align      vg.Length
}

func (c typesetCanvas) FillString(face font.Face, at vg.Point, line string) {
	if strings.TrimSpace(line) == "" {
		return
	}
	at.X -= c.align * face.Width(line) // the library aligned it by its width as plain text
	if svg, ok := beneath(c.Canvas).(*svgCanvas); ok {
		svg.fillAnchored(face, at, c.align, line)
		return
	}
	runs, width := c.typesetter.runs(line, face.Font)
	at.X += c.align * width
	for _, r := range runs {
		c.Canvas.FillString(r.face, at.Add(r.offset), r.words)
	}
}
