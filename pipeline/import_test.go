package pipeline

import (
	"context"
	"fmt"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// imported writes job.yaml from a script, and returns its text.
func (b bench) imported(script string, frozen bool) string {
	b.Helper()
	b.write("fit.xcm", script)
	o := ImportOptions{File: b.path("job.yaml"), Force: true, Frozen: frozen}
	result, err := Import(context.Background(), b.path("fit.xcm"), o)
	b.check(err)
	if !result.Ready {
		b.Fatalf("%q is not ready: %v", script, result.Warnings)
	}
	return b.read("job.yaml")
}

const loadQuasar = "data quasar.pha\nignore **-0.5 8.0-**\n"

func TestEveryImportedComponentIsValid(t *testing.T) {
	b := newBench(t)
	const (
		emitters = "bbody zbbody bbodyrad bknpower zbknpower bkn2pow bremss zbremss cutoffpl zcutoffpl diskbb grbm " +
			"logpar zlogpar nthcomp pexrav pexmon zpowerlw diskline gaussian zgauss lorentz zlorentz simpl*diskbb"
		absorbers = "cabs zcabs edge zedge expabs gabs zgabs pcfabs zpcfabs phabs zphabs tbabs ztbabs tbpcf vphabs " +
			"zvphabs wabs zwabs constant"
	)
	for _, expression := range []string{strings.ReplaceAll(emitters, " ", "+"), absorbers + " powerlaw"} {
		b.imported(loadQuasar+"model "+expression, false)
		o := InitOptions{File: b.path("job.yaml"), Force: true, Model: expression}
		must(Init([]string{b.path("quasar.pha")}, o))
		must(Validate(context.Background(), b.path("job.yaml")))
	}
}

func TestImportedLinksStayInRange(t *testing.T) {
	b := newBench(t)
	contains(t, b.imported(loadQuasar+"model con*po+con*bb\n0.3\n/*\nnew 4 = 1.0-p1", false), "[0.03, 0.99999]")
	contains(t, b.imported(loadQuasar+"model po+nthcomp\n2\n/*\nnew 3 = p1", false), "[1.00101, 10]")
	const twoGroups = "data 1:1 campaign/epoch1.pha 2:2 campaign/epoch2.pha\n"
	contains(t, b.imported(twoGroups+"model wa*po\nuntie 5\nnew 4 = p5", false), "powerlaw.index: {uniform: [0, 10]}")
}

// A power law of index 2 has the energy flux norm ln(high/low) keV, and the luminosity 4 pi D^2 times that.
func TestImportedFluxesBecomeNorms(t *testing.T) {
	const ergPerKeV, cmPerMpc = 1.602177e-9, 3.085678e24
	fluxPerNorm := ergPerKeV * math.Log(10.0/2)
	distance := 2 * 299792.458 / 70 * (2 - math.Sqrt2) * cmPerMpc // at z = 1, with matter alone
	sphere := 4 * math.Pi * distance * distance
	b := newBench(t)
	for script, norm := range map[string]float64{
		"model wabs*cflux*po\n1\n2\n10\n-11\n2\n1 -1":                   1e-11 / fluxPerNorm,
		"model wabs*cflux(po+po)\n1\n2\n10\n-11\n2\n1 -1\n2\n3":         1e-11 / fluxPerNorm,
		"model wabs*cpflux*po\n1\n2\n10\n1e-3\n2\n1 -1":                 1e-3 / (1.0/2 - 1.0/10),
		"cosmo 70 .5 0\nmodel wabs*clumin*po\n1\n2\n10\n1\n46\n2\n1 -1": 1e46 / sphere / fluxPerNorm,
	} {
		contains(t, b.imported(loadQuasar+script, false), "without: [wabs]")
		b.imported(loadQuasar+script, true)
		got := b.predictedCounts()
		b.imported(loadQuasar+fmt.Sprintf("model wabs*po\n1\n2\n%g", norm), true)
		if want := b.predictedCounts(); math.Abs(got/want-1) > 1e-3 {
			t.Errorf("%q gives %g counts, want %g", script, got, want)
		}
	}
}

// A band takes the channels that hold its ends, and `ignore` drops them.
func TestImportedEnergiesLeaveOutTheChannelsAtTheirEnds(t *testing.T) {
	b := newBench(t)
	ends := regexp.MustCompile(`channels: \[(\d+), (\d+)\]`)
	ignored := ends.FindStringSubmatch(b.imported("data quasar.pha\nignore **-1.003 5.003-**\nmodel po", true))
	noticed := ends.FindStringSubmatch(b.imported("data quasar.pha\nignore **\nnotice 1.003-5.003\nmodel po", true))
	counts := b.predictedCounts()
	if must(strconv.Atoi(ignored[1])) != must(strconv.Atoi(noticed[1]))+1 ||
		must(strconv.Atoi(ignored[2])) != must(strconv.Atoi(noticed[2]))-1 {
		t.Errorf("ignore leaves %s, and notice %s", ignored[0], noticed[0])
	}
	b.edit("job.yaml", noticed[0], "band: [1.003, 5.003]")
	if want := b.predictedCounts(); counts != want {
		t.Errorf("the noticed channels have %g counts, and the band %g", counts, want)
	}
}

func TestImportedTextStaysText(t *testing.T) {
	b := newBench(t)
	const name = "a: {b} 'c'\u0085x.pha"
	b.check(os.Rename(b.path("quasar.pha"), b.path(strings.Replace(name, "\u0085", " ", 1))))
	b.write("f\u2028seed: 2.xcm", "data \""+name+"\"\nmodel po")
	o := ImportOptions{File: b.path("far/away/job.yaml")}
	if result := must(Import(context.Background(), b.path("f\u2028seed: 2.xcm"), o)); !result.Ready {
		t.Error(result.Warnings)
	}
	if _, err := Import(context.Background(), b.path("f\u2028seed: 2.xcm"), o); err == nil {
		t.Error("the job was replaced without Force")
	}
}
