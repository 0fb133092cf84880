package xspec

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/format/ogip"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
)

func translate(t *testing.T, script string, frozen bool) (*Job, error) {
	path := filepath.Join(t.TempDir(), "fit.xcm")
	if err := os.WriteFile(path, []byte(script), 0o666); err != nil {
		t.Fatal(err)
	}
	return Import(path, frozen)
}

// flatten writes each key with its parent's and its value, a line each.
func flatten(parent string, nodes []Node) (text string) {
	for _, n := range nodes {
		text += parent + "." + n.Key + ": " + n.Value + n.Path + "\n" + flatten(n.Key, n.Children)
	}
	return text
}

func TestEveryTypeIsCovered(t *testing.T) {
	notInXSPEC := []string{"delta", "exponential", "loglinear", "loglinear_abs"}
	for _, typ := range model.Types() {
		covered := slices.ContainsFunc(kinds, func(k kind) bool { return k.typeName == typ.Name })
		if covered == slices.Contains(notInXSPEC, typ.Name) {
			t.Errorf("%s must be either in kinds or in this test's list", typ.Name)
		}
		for _, alias := range typ.Aliases {
			if k, err := findKind(alias); alias[0] == 'z' && (err != nil || k.typeName != typ.Name) {
				t.Errorf("%s is not imported as %s", alias, typ.Name)
			}
		}
	}
	for _, k := range kinds {
		for _, s := range k.starts {
			named := func(p model.Param) bool { return p.Name == s.name }
			isOwn := k.typeName != "" && s.name != "redshift"
			if isOwn && !slices.ContainsFunc(model.Lookup(k.typeName).Params, named) {
				t.Errorf("%s has no parameter %s", k.typeName, s.name)
			}
		}
	}
}

const (
	twoGroups = "data 1:1 a.pha 2:2 b.pha\n"
	// Only the second group has source 2, so its parameters are that model's first.
	secondSource = twoGroups + "resp 2 r\nresp 2:2 r\nmodel po\nmodel 2:x bb\n0.3 -1\n1e-5\n"
)

func TestTranslations(t *testing.T) {
	for script, want := range map[string]string{
		"model po\n2\n1e-3":                        "powerlaw.norm: {loguniform: [1.0e-10, 100]}",
		"model po\n\n5 -1":                         "powerlaw.norm: 5\n",
		"model po\n2 -1\n\n5 -1":                   "powerlaw.norm: 5\n",
		"model ga\n6.4\n0.05":                      "[5.1, 7.7]}\ngaussian.sigma: {uniform: [0, 0.5]}",
		"model ga+ga\nnew 6 = 0.12*p3":             "gaussian_2.flux: {same_as: gaussian.flux, times: 0.12}",
		"model ga+ga\nnew 4 = (p1+1.2)/2":          "energy: {same_as: gaussian.energy, times: 0.5, plus: 0.6}",
		"model ga+ga\nnew 6 = p3*p2":               "{same_as: gaussian.flux, times: {same_as: gaussian.sigma}}",
		"model ga+ga\nnew 4 = 1\nfreeze 1":         "gaussian_2.energy: 6.5\n",
		"model ga+ga\n3\n/*\nnew 4=1\nuntie 4":     "gaussian_2.energy: {uniform: [2.4, 3.6]}",
		"model (simpl*diskbb+ga)tbabs":             "formula: tbabs * (simpl * diskbb + gaussian)",
		"model simpl(diskbb)wabs":                  "formula: wabs * simpl * diskbb",
		"abund wilm\nmodel zphabs*po":              "zphabs.type: vphabs",
		"model pexrav\n2\n100\n-1 1 -5 -5 5 5\n/*": "rel_refl: {uniform: [-5, -0.001]}",
		"xset APECROOT /a/b\nmodel apec":           "apec.atomdb: /a/b",
		"xset APECROOT /a/b\nmodel cflux*apec":     "cflux: {flux: [0.5, 10], components: [apec]}",
		"cosmo 67 0 0.7\nmodel po":                 "{H0: 67, omega_m: 0.3}",
		"systematic 0.01\nmodel po":                "systematic: 0.01",
		"data a\nig **-.5 8.-**\nmodel po":         "band: [0.5, 8]",
		"data a\nback b\nstat pgstat\nmodel po":    "background.method: gaussian",
		"data a\ngain fit\n1 -1\n.1\nmodel po":     "gain.slope: 1\ngain.offset: {uniform: [-0.2, 0.4]}",
		"model ga\n6\n0.1\n-1e-4 1 -1 -1 1 1":      "flux: {uniform: [-0.001, 0.001]}",

		twoGroups + "model con*po\n1 -1\n2\n1\n0.9":                      "b.scale: {loguniform: [0.09, 9]}",
		twoGroups + "model po\nuntie 4":                                  "per_dataset: [powerlaw.norm]",
		twoGroups + "model ga+ga\nuntie 9\nnew 6=2*p3\nnew 12=2*p9":      "{same_as: gaussian.flux, times: 2}",
		twoGroups + "model ga+ga\nuntie 9\nnew 6=2*p3":                   "{same_as: a.gaussian.flux, times: 2}",
		twoGroups + "model po\n2 -1\n1\n3 -1\n1":                         "fits.group2",
		"data 1:1 a 2:2 b 2:3 c\nmodel con*po\n1 -1\n2\n1\n0.9":          "c.scale: {same_as: b.scale}",
		"data a\nresp r\nresp 2:1 r\nmodel po\nmodel 2:x ga\nnew x:2=p1": "formula: powerlaw + gaussian",

		twoGroups + "model po\n2 -1\n1\n3 -1":     "b.powerlaw.index: 3",
		twoGroups + "model po\nnew 4 = 2*p2":      "b.powerlaw.norm: {same_as: a.powerlaw.norm, times: 2}",
		twoGroups + "model po\nnew 3 2,,1,1,3,3":  "b.powerlaw.index: {uniform: [1, 3]}",
		twoGroups + "model con*con*po\nuntie 5 6": "per_dataset: [constant_2.factor]",
		"data 1:1 a 2:2 b c\nmodel po\nuntie 4":   "c.powerlaw.norm: {same_as: b.powerlaw.norm}",

		secondSource:                               "overrides.a: \na.bbody.norm: 0\n",
		secondSource + "new x:1 0.4":               "bbody.kT: 0.4",
		"model po\nmodel 2:x ga\nnew x:2 = 0.1*p1": "gaussian.sigma: 0.1\n",
		"model 2:xspec ga\nmodel po":               "xspec_source2.formula: gaussian",

		"model pileup*po\n1.1\n/*":              "pileup.frame_time: 1.1\npileup.g0: 1\npileup.alpha: {uniform: [0, 1]}",
		"model pileup*po\nthaw 5":               "pileup.fraction: {uniform: [0.85, 0.98]}",
		twoGroups + "model pileup*po":           "pileup.alpha: {same_as: a.pileup.alpha}",
		twoGroups + "model pileup*po\nnew 10 0": "b.pha\n.models",
	} {
		job, err := translate(t, script, false)
		if err != nil {
			t.Errorf("%q: %v", script, err)
		} else if got := flatten("", job.Nodes); !strings.Contains(got, want) {
			t.Errorf("%q has no %q:\n%s", script, want, got)
		}
	}
}

func TestRefusals(t *testing.T) {
	for script, want := range map[string]string{
		"data a":                                     "no `model`",
		"\nmodel tbabs*relxill":                      `:2: faintfit has no component "relxill"`,
		"mdefine pow E**a\nmodel pow":                "mdefine",
		"model disk":                                 "diskbb, diskline",
		"model po*ga":                                "just one additive",
		"model diskbb*simpl":                         "must stand before",
		"model po\n= p2\n= p1":                       "leads back",
		"model po\n= p9":                             "parameter 9",
		"model po\n= 1/p2":                           "cannot divide",
		"model po\n20":                               "outside its limits",
		"data a\nmodel po\n1\n1\n1":                  ":5: the model has 2 parameters",
		"data a\nmodel po\n1 1 0 0 5 5":              "but 1 lines follow",
		"abund feld\nmodel phabs*po":                 ":1: phabs depends on the abundances",
		"model cflux*po\n2\n10\n-12 -1\n2\n1 -1":     "thaw or untie it",
		"stat cstat\nmodel ga\n6\n0\n-1 -1":          "needs Gaussian errors",
		"data a\nresp 2:1 r\nmodel po\nmodel 2:x po": "another response",
		"model tbabs*pileup*po":                      "comes first",
		"model pileup*po+ga":                         "the whole model",
		twoGroups + "resp 2 none\nmodel po":          ":1: b.pha has no response",
		"data a\nresp r\nresp 2:1 r\ngain 1 1.1 0\nmodel po\nmodel 2:x po": "source 1 alone",
	} {
		if _, err := translate(t, script, false); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", script, err, want)
		}
	}
}

func TestChannelsCountFromOneAfterGrouping(t *testing.T) {
	s := &ogip.Spectrum{Channel: []int{0, 1, 2, 3, 4, 5, 6}, Grouping: []float64{1, -1, 1, -1, -1, 1, 1}}
	bins := binsOf(s)
	bins[0].noticed, bins[2].noticed = false, false
	if got := noticedChannels(bins, s.Channel); got != "[[2, 4], [6, 6]]" {
		t.Errorf("without the first and third groups, the channels are %s", got)
	}
}

func FuzzImport(f *testing.F) {
	f.Add(twoGroups+"model con*wa(cflux*po+ga)\n1 -1\n/*\nnew 11 0.9\nnew 10 = p7*2+1\nignore 2:1.-2.", false)
	f.Add(secondSource+"new x:1 = p1", false)
	f.Add("model pileup*wa*cflux*po\nmodel 2:x ga", false)
	f.Add("model clumin(simpl*diskbb+zga)edge\n2\n10\n0.1\n44", true)
	f.Fuzz(func(t *testing.T, script string, frozen bool) {
		if strings.ContainsAny(script, "/@~") && !strings.Contains(script, "\n/*\n") || strings.Count(script, "/") > 1 {
			t.Skip("it may name files outside the test's folder")
		}
		job, err := translate(t, script, frozen)
		if err == nil && !strings.Contains(flatten("", job.Nodes), ".formula: ") {
			t.Error("the job has no model")
		}
	})
}

func TestFurtherModelsWithoutDataAreWrittenButNotFitted(t *testing.T) {
	job, err := translate(t, "model po\nmodel 2:lines ga", false)
	if err != nil {
		t.Fatal(err)
	}
	fits := job.Nodes[len(job.Nodes)-1].Children
	if len(fits) != 2 || fits[0].CommentedOut || !fits[1].CommentedOut {
		t.Errorf("the second fit alone should be a comment: %+v", fits)
	}
	told := strings.Join(job.Warnings, "\n")
	if !strings.Contains(told, "line 2: model lines is written, but NOT FITTED") {
		t.Errorf("the warnings are:\n%s", told)
	}
}

func TestAnExpressionAloneCannotHavePileup(t *testing.T) {
	if _, err := Model("pileup*po", schemas.Range{0.5, 8}); err == nil || !strings.Contains(err.Error(), "dataset's") {
		t.Errorf("got %v, want advice to set the dataset's pileup", err)
	}
}
