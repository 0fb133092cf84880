package report

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/faintfit/faintfit/stages/internal/units"
)

// The methods are composed once, in a little LaTeX. The page's text and the BibTeX are both read from that, so the
// three cannot disagree. Whatever a user typed enters through verbatim, and so is never taken for markup.

// texEscapes has pairs of a character and its LaTeX.
var texEscapes = []string{
	`\`, `\textbackslash{}`, `{`, `\{`, `}`, `\}`, `$`, `\$`, `&`, `\&`, `#`, `\#`, `%`, `\%`, `_`, `\_`,
	`^`, `\textasciicircum{}`, `~`, `\textasciitilde{}`, `<`, `\textless{}`, `>`, `\textgreater{}`,
}

var (
	texEscaper   = strings.NewReplacer(texEscapes...)
	texUnescaper = strings.NewReplacer(swapPairs(texEscapes)...)
	// markup matches a name, a citation, mathematics, a per cent sign or a dash.
	markup = regexp.MustCompile(`\\texttt\{((?:\\[a-z]+\{\}|\\.|[^{}\\])*)\}` +
		`|\\cite([pt])\{([^}]*)\}|\$([^$]*)\$|\\%|--`)
	plainSymbol = regexp.MustCompile(`^[A-Za-z0-9/ ().]*$`)
	exponent    = regexp.MustCompile(`\^\{[-\d]+\}`)

	superscripts = strings.NewReplacer("^{", "", "}", "", "-", "⁻", "0", "⁰", "1", "¹", "2", "²", "3", "³",
		"4", "⁴", "5", "⁵", "6", "⁶", "7", "⁷", "8", "⁸", "9", "⁹")
	symbols = strings.NewReplacer(`\times`, "×", `\infty`, "∞", `\hat{R}`, "R-hat", `H_0`, "H₀",
		`\Omega_\mathrm{m}`, "Ωₘ", `\sigma`, "σ", `\chi`, "χ", "-", "−")
)

func swapPairs(pairs []string) (swapped []string) {
	for i := 0; i < len(pairs); i += 2 {
		swapped = append(swapped, pairs[i+1], pairs[i])
	}
	return swapped
}

// verbatim sets a name as it was typed, on one line.
func verbatim(name string) string {
	return `\texttt{` + texEscaper.Replace(strings.Join(strings.Fields(name), " ")) + `}`
}

// texNumber sets a number, with a power of ten if it is large or small.
func texNumber[T ~float64](v T) string {
	const digits = 6
	text := strconv.FormatFloat(float64(v), 'g', digits, 64)
	mantissa, power, hasPower := strings.Cut(text, "e")
	n, _ := strconv.Atoi(power)
	switch {
	case math.IsNaN(float64(v)):
		return "the catalogue's value"
	case math.IsInf(float64(v), 1):
		return `$\infty$`
	case math.IsInf(float64(v), -1):
		return `$-\infty$`
	case hasPower && mantissa == "1":
		return latexTen(n)
	case hasPower:
		return fmt.Sprintf(`$%s\times10^{%d}$`, mantissa, n)
	case v < 0:
		return "$" + text + "$"
	}
	return text
}

// texUnit sets a unit to follow a number. A table model's may hold anything.
func texUnit(text string) string {
	symbol := func(text string) string {
		if plainSymbol.MatchString(text) {
			return text
		}
		return verbatim(text)
	}
	unit := units.Parse(text)
	typeset := unit.In(units.Style{Symbol: symbol, Raised: latexPower, Ten: latexTen, Space: " "})
	switch {
	case typeset == "":
		return ""
	case unit.PowerOfTen != 0:
		return ` $\times$ ` + typeset
	}
	return " " + typeset
}

// toDigits rounds to some significant digits.
func toDigits(v float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return rounded
}

func plural(n int, noun string) string {
	if n == 1 {
		return noun
	}
	return noun + "s"
}

func counted(n int, noun string) string { return fmt.Sprint(n, " ", plural(n, noun)) }

// series joins phrases as "a, b and c".
func series(phrases []string) string {
	last := len(phrases) - 1
	if last < 1 {
		return strings.Join(phrases, "")
	}
	return strings.Join(phrases[:last], ", ") + " and " + phrases[last]
}

// nameList is a series of names, of which a long campaign's are cut short.
func nameList(names []string) string {
	const mostNames = 12
	var set []string
	for _, name := range names {
		set = append(set, verbatim(name))
	}
	if len(set) > mostNames {
		set = append(set[:mostNames-1], fmt.Sprintf("%d more", len(names)-mostNames+1))
	}
	return series(set)
}

// grouping gathers the names of which the same thing is said.
type grouping struct {
	clauses []string
	names   map[string][]string
}

// add passes over an empty clause.
func (g *grouping) add(name, clause string) {
	if clause == "" {
		return
	}
	if g.names == nil {
		g.names = map[string][]string{}
	}
	g.clauses = including(g.clauses, clause)
	g.names[clause] = including(g.names[clause], name)
}

// proseSpan is a stretch of the paragraph as the page shows it.
type proseSpan struct {
	Text   string
	IsName bool
}

// readProse turns the LaTeX into text, and lists the keys that it cites.
func readProse(latex string) (spans []proseSpan, cited []string) {
	for {
		at := markup.FindStringIndex(latex)
		if at == nil {
			return append(spans, proseSpan{Text: latex}), cited
		}
		spans = append(spans, proseSpan{Text: latex[:at[0]]})
		m := markup.FindStringSubmatch(latex[at[0]:at[1]])
		latex = latex[at[1]:]
		whole, name := m[0], m[1]
		citation, keys := m[2], m[3]
		maths := m[4]
		switch {
		case citation != "":
			cited = including(cited, strings.Split(keys, ",")...)
			spans = append(spans, proseSpan{Text: citationText(strings.Split(keys, ","), citation == "p")})
		case maths != "":
			raised := exponent.ReplaceAllStringFunc(maths, superscripts.Replace)
			spans = append(spans, proseSpan{Text: symbols.Replace(raised)})
		case whole == `\%`:
			spans = append(spans, proseSpan{Text: "%"})
		case whole == "--":
			spans = append(spans, proseSpan{Text: "–"})
		default:
			spans = append(spans, proseSpan{Text: texUnescaper.Replace(name), IsName: true})
		}
	}
}
