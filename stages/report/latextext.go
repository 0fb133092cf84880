package report

import (
	"fmt"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/faintfit/faintfit/stages/internal/units"
)

// latexSymbols has the characters that cannot stand for themselves, in commands that need no package.
var latexSymbols = map[rune]string{
	'#': `\#`, '$': `\$`, '%': `\%`, '&': `\&`, '_': `\_`, '{': `\{`, '}': `\}`,
	'\\': `\textbackslash{}`, '^': `\textasciicircum{}`, '~': `\textasciitilde{}`,
	'<': `\textless{}`, '>': `\textgreater{}`, '|': `\textbar{}`, '"': `\texttt{\char34}`,
	// The line break before a row would take these for its own.
	'[': `{[}`, '*': `{*}`,
	// These would join their neighbours in a ligature.
	'`': "{}`{}", '\'': `'{}`,

	'ß': `\ss{}`, 'æ': `\ae{}`, 'Æ': `\AE{}`, 'œ': `\oe{}`, 'Œ': `\OE{}`, 'ø': `\o{}`, 'Ø': `\O{}`,
	'ł': `\l{}`, 'Ł': `\L{}`, 'ı': `\i{}`,
	'–': `\textendash{}`, '—': `\textemdash{}`, '−': `$-$`, '±': `$\pm$`, '×': `$\times$`, '°': `$^\circ$`,
	'′': `$'$`, '″': `$''$`, '’': `'{}`, '\u00a0': `~`, '\u00b5': `$\mu$`, '²': `$^2$`, '³': `$^3$`, '☉': `$\odot$`,

	'α': `$\alpha$`, 'β': `$\beta$`, 'γ': `$\gamma$`, 'δ': `$\delta$`, 'ε': `$\epsilon$`, 'ζ': `$\zeta$`,
	'η': `$\eta$`, 'θ': `$\theta$`, 'ι': `$\iota$`, 'κ': `$\kappa$`, 'λ': `$\lambda$`, 'μ': `$\mu$`,
	'ν': `$\nu$`, 'ξ': `$\xi$`, 'ο': `$o$`, 'π': `$\pi$`, 'ρ': `$\rho$`, 'σ': `$\sigma$`, 'ς': `$\varsigma$`,
	'τ': `$\tau$`, 'υ': `$\upsilon$`, 'φ': `$\phi$`, 'χ': `$\chi$`, 'ψ': `$\psi$`, 'ω': `$\omega$`,
	'Γ': `$\Gamma$`, 'Δ': `$\Delta$`, 'Θ': `$\Theta$`, 'Λ': `$\Lambda$`, 'Ξ': `$\Xi$`, 'Π': `$\Pi$`,
	'Σ': `$\Sigma$`, 'Υ': `$\Upsilon$`, 'Φ': `$\Phi$`, 'Ψ': `$\Psi$`, 'Ω': `$\Omega$`,
	'Α': "A", 'Β': "B", 'Ε': "E", 'Ζ': "Z", 'Η': "H", 'Ι': "I", 'Κ': "K", 'Μ': "M", 'Ν': "N", 'Ο': "O",
	'Ρ': "P", 'Τ': "T", 'Χ': "X",
}

// latexAccents has the commands of the combining marks that LaTeX's default fonts can set.
var latexAccents = map[rune]string{
	'\u0300': "\\`", '\u0301': `\'`, '\u0302': `\^`, '\u0303': `\~`, '\u0304': `\=`, '\u0306': `\u`, '\u0307': `\.`,
	'\u0308': `\"`, '\u030a': `\r`, '\u030b': `\H`, '\u030c': `\v`, '\u0323': `\d`, '\u0327': `\c`,
}

// latexText escapes a user's text as ASCII. A character that the standard fonts lack is shown by its code.
func latexText(text string) string {
	var out strings.Builder
	previous := rune(0)
	for _, r := range norm.NFC.String(text) {
		if r == previous && (r == '-' || r == ',') {
			out.WriteString("{}") // two would make a dash, or a low quotation mark
		}
		out.WriteString(latexCharacter(r))
		previous = r
	}
	return out.String()
}

func latexCharacter(r rune) string {
	if symbol, known := latexSymbols[r]; known {
		return symbol
	}
	if r >= ' ' && r <= '~' {
		return string(r)
	}
	parts := []rune(norm.NFD.String(string(r)))
	if len(parts) == 2 && parts[0] >= 'A' && parts[0] <= 'z' && latexAccents[parts[1]] != "" {
		return latexAccents[parts[1]] + "{" + string(parts[0]) + "}"
	}
	return fmt.Sprintf("{[}U+%04X]", r)
}

func latexPower(power int) string { return fmt.Sprintf("$^{%d}$", power) }
func latexTen(power int) string   { return fmt.Sprintf("$10^{%d}$", power) }

// latexUnit typesets a unit of the tables, times a power of ten.
func latexUnit(text string, power int) string {
	style := units.Style{Symbol: latexText, Raised: latexPower, Ten: latexTen, Space: `\,`}
	unit := units.Parse(text)
	if text == "GM/c2" { // symbols, and not units
		unit.Factors = []units.Factor{{Symbol: text, Power: 1}}
		style.Symbol = func(string) string { return "$GM/c^2$" }
	}
	unit.PowerOfTen += power
	return unit.In(style)
}
