package assemble

import (
	"testing"

	"github.com/faintfit/faintfit/schemas"
)

func TestAnOverrideIsOneDatasetsOwn(t *testing.T) {
	a := mustBuild(t, testFit{keys: "overrides: {b: {pl.PhoIndex: {uniform: [1, 2]}}}"}.spec(t))
	checkFree(t, a, "pl.norm", "pl.index", "b.pl.index")
	checkSlots(t, a, 0, 0, 1)
	checkSlots(t, a, 1, 0, 2)
	if got := *parameter(t, a, "b.pl.index").Prior; got.A != 1 || got.B != 2 {
		t.Errorf("b.pl.index has the prior %+v", got)
	}
	if len(a.Derived) != 2 || a.Derived[1].Name != "b.flux" {
		t.Errorf("each dataset should have a flux, but there are %d", len(a.Derived))
	}
}

func TestAnOverrideBeatsPerDataset(t *testing.T) {
	a := mustBuild(t, testFit{keys: "per_dataset: pl, overrides: {a: {pl.norm: {value: 100, unit: counts}}}"}.spec(t))
	checkFree(t, a, "b.pl.norm", "a.pl.index", "b.pl.index")
	if got := totalAmplitude(a, 0, "pl", at(a, 7, 1, 2)); got != 100/areaOfA {
		t.Errorf("the norm of a is %g", got)
	}
}

func TestAnOverrideCanBeTiedToTheSharedValue(t *testing.T) {
	fit := testFit{keys: "overrides: {b: {pl.norm: {same_as: a.pl.norm, times: 3}}}"}
	a := mustBuild(t, fit.spec(t))
	checkFree(t, a, "pl.norm", "pl.index")
	if got := totalAmplitude(a, 1, "pl", at(a, 7, 2)); got != 21 {
		t.Errorf("the norm of b is %g", got)
	}

	withoutA := fit.spec(t)
	withoutA.Absent = []string{"a"}
	withoutA.Data = withoutA.Data[1:]
	checkFree(t, mustBuild(t, withoutA), "pl.index", "pl.norm")
}

func TestSettingAPlainNameLeavesAnOverride(t *testing.T) {
	spec := testFit{keys: "overrides: {b: {pl.index: {uniform: [1, 2]}}}"}.spec(t)
	spec.Set = []schemas.Setting{{Name: schemas.Word{Text: "pl.index"}, Value: 3}}
	checkFree(t, mustBuild(t, spec), "pl.norm", "b.pl.index")
}

func TestALineThatOnlyALaterDatasetHasCanBeTested(t *testing.T) {
	mustBuild(t, testFit{
		components: "pl: powerlaw, fe: {type: gaussian, energy: 6.4, sigma: 0.1}",
		keys:       "overrides: {a: {fe.flux: 0}}, line_test: fe",
	}.spec(t))
}

func TestUnsoundOverridesAreRefused(t *testing.T) {
	for overrides, want := range map[string]string{
		"pl.indx: 2":                    `have no parameter "pl.indx"; did you mean "pl.index"`,
		"scale: 2":                      `have no parameter "scale"`,
		"pl.index: 2, pl.PhoIndex: 3":   "b.pl.index is overridden twice",
		"pl.norm: -1":                   "b.pl.norm cannot be below 0",
		"pl.index: {same_as: pl.index}": "write DATASET.pl.index",
	} {
		checkRefused(t, testFit{keys: "overrides: {b: {" + overrides + "}}"}.spec(t), want)
	}
}
