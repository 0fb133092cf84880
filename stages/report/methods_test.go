package report

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
)

func proseText(latex string) (text string) {
	spans, _ := readProse(latex)
	for _, s := range spans {
		text += s.Text
	}
	return text
}

func TestEveryComponentAndAbundanceTableHasItsSource(t *testing.T) {
	for _, kind := range model.Types() {
		source := componentSources[kind.Name]
		_, cited := readProse(source.after)
		if source.is == "" || cited == nil && source.after != uncited {
			t.Errorf("componentSources needs what %s is, and its citations or `uncited`", kind.Name)
		}
	}
	for name := range componentSources {
		if kind := model.Lookup(name); kind == nil || kind.Name != name {
			t.Errorf("%s is not a type", name)
		}
	}
	for _, table := range schemas.AbundanceTables() {
		if works[abundanceWorks[table]].year == 0 {
			t.Errorf("the abundances %s have no source", table)
		}
	}
}

func TestTheWorksAreThoseThatCanBeCited(t *testing.T) {
	cited := slices.Collect(maps.Values(abundanceWorks))
	files, _ := filepath.Glob("methods*.go")
	for _, file := range slices.DeleteFunc(files, func(f string) bool { return strings.HasSuffix(f, "_test.go") }) {
		code, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range regexp.MustCompile(`\\cite[pt]\{([\w,]+)\}`).FindAllStringSubmatch(string(code), -1) {
			cited = including(cited, strings.Split(m[1], ",")...)
		}
	}
	slices.Sort(cited)
	if all := slices.Sorted(maps.Keys(works)); !slices.Equal(cited, all) {
		t.Errorf("the methods cite %v, and the works are %v", cited, all)
	}
}

const awkwardName = `\citep{Davis2001} $x$ 100% a_b^c~ & #1 <b> -- }{\`

func TestProseReadsAsTextAndNamesAreNeverMarkup(t *testing.T) {
	for latex, want := range map[string]string{
		verbatim(awkwardName):                      awkwardName,
		`\citet{Verner1995} \citep{Zycki1999}`:     "Verner & Yakovlev (1995) (Życki et al. 1999)",
		`\citep{vanDyk2001,Davis2001,Mitsuda1984}`: "(van Dyk et al. 2001; Davis 2001; Mitsuda et al. 1984)",
		texNumber(-2.5e-7) + texUnit("erg/cm2/s"):  "−2.5×10⁻⁷ erg cm⁻² s⁻¹",
		texNumber(3.0) + texUnit("1e22/cm2"):       "3 × 10²² cm⁻²",
		texUnit(`50% $`):                           ` 50% $`,
	} {
		if got := proseText(latex); got != want {
			t.Errorf("%s reads %q, want %q", latex, got, want)
		}
	}
	if _, cited := readProse(verbatim(awkwardName)); cited != nil {
		t.Errorf("a name cites %v", cited)
	}
}

// oneFitUsage has one fit of a power law, of which each treatment is a source.
func oneFitUsage(d *schemas.Dataset, treatments ...schemas.Treatment) *usage {
	d.Name = awkwardName
	u := newUsage(&schemas.Job{
		Datasets: []*schemas.Dataset{d},
		Models: []*schemas.Model{
			{Name: awkwardName, Components: []*schemas.Component{{Name: "pl", Type: schemas.Word{Text: "po"}}}},
		},
		Fits: []*schemas.Fit{{Name: "f", Model: awkwardName, Sampler: schemas.Sampler{Chains: 4}}},
	})
	for _, treatment := range treatments {
		treatment.Dataset = d.Name
		row := soundRow("s", 10, 0.5)
		row.Sampler = "nuts"
		row.Draws = 4000
		u.add(row, nil, schemas.Analysis{Treatments: []schemas.Treatment{treatment}})
	}
	return u
}

func TestEachSettingOfADatasetHasItsSentence(t *testing.T) {
	pooled := schemas.Treatment{Background: "auto", HasBackground: true}
	subtracted := schemas.Treatment{Background: "gaussian", Gaussian: true, Grouped: true, FileSystematic: true}
	area := &schemas.AreaUncertainty{File: "/a/aref.fits", Mode: "pragmatic"}
	plain := proseText(newMethods(oneFitUsage(new(schemas.Dataset), pooled), "1", nil).LaTeX)
	for want, u := range map[string]*usage{
		"after Davis (2001)":                        oneFitUsage(&schemas.Dataset{Pileup: new(schemas.Pileup)}, pooled),
		"from aref.fits, and was held at its prior": oneFitUsage(&schemas.Dataset{AreaUncertainty: area}, pooled),
		"s fixed at 1 and o fixed at 0.02 keV": oneFitUsage(
			&schemas.Dataset{Gain: &schemas.Gain{Offset: &schemas.Setting{Value: 0.02}}}, pooled),
		"the file's systematic errors and a systematic error of 0.5% of the counts": oneFitUsage(
			&schemas.Dataset{Systematic: &schemas.Setting{Value: 0.005}}, subtracted),
		"For some sources, the scaled background was subtracted": oneFitUsage(new(schemas.Dataset), pooled, subtracted),
		"fitted to the source spectrum alone": oneFitUsage(
			new(schemas.Dataset), schemas.Treatment{Background: "template"}),
	} {
		got := proseText(newMethods(u, "1", nil).LaTeX)
		if !strings.Contains(got, want) || strings.Contains(plain, want) {
			t.Errorf("%q should be in this paragraph, and not in a plain fit's:\n%s", want, got)
		}
	}
}

func TestTheMethodsCompileWithEveryEntry(t *testing.T) {
	for _, tool := range []string{"pdflatex", "bibtex"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip(err)
		}
	}
	m := newMethods(oneFitUsage(new(schemas.Dataset), schemas.Treatment{Background: "auto"}), "1", nil)
	if m.Trouble != "" {
		t.Fatal(m.Trouble)
	}
	dir := t.TempDir()
	for name, content := range map[string]string{
		"all.bib": bibTeX(slices.Sorted(maps.Keys(works))),
		"paper.tex": `\documentclass{article}\usepackage{natbib}\begin{document}` + m.LaTeX +
			`\nocite{*}\bibliographystyle{plainnat}\bibliography{all}\end{document}`,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	latex := []string{"pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "paper"}
	for _, command := range [][]string{latex, {"bibtex", "paper"}, latex} {
		run := exec.CommandContext(t.Context(), command[0], command[1:]...)
		run.Dir = dir
		if out, err := run.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", command[0], err, out)
		}
	}
	list, _ := os.ReadFile(filepath.Join(dir, "paper.bbl"))
	if n := strings.Count(string(list), `\bibitem`); n != len(works) {
		t.Errorf("BibTeX read %d of %d entries", n, len(works))
	}
}
