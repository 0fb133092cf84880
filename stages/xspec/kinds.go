package xspec

import (
	"fmt"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/internal/format/xcm"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
)

// kind is one of XSPEC's components.
type kind struct {
	// name is XSPEC's, in small letters. typeName is faintfit's, and is empty for pileup, cflux and their like.
	name, typeName string
	// starts are in XSPEC's order. An emitter's norm follows them.
	starts []start
}

// start is a parameter under faintfit's name, with what XSPEC gives it where a script says nothing.
type start struct {
	name string
	xcm.Parameter
}

func thawed(name string, value, low, high float64) start {
	return start{name, xcm.Parameter{Value: value, Min: low, Max: high}}
}

func frozen(name string, value, low, high float64) start {
	return start{name, xcm.Parameter{Value: value, Min: low, Max: high, Frozen: true}}
}

func of(name, typeName string, starts ...start) kind { return kind{name, typeName, starts} }

func (k kind) with(name string, more ...start) kind {
	return kind{name, k.typeName, slices.Concat(k.starts, more)}
}

func (k kind) as(typeName string) kind { return kind{k.name, typeName, k.starts} }

func elements(symbols string) (starts []start) {
	for _, symbol := range strings.Fields(symbols) {
		starts = append(starts, frozen(symbol, 1, 0, 1000))
	}
	return starts
}

func index(name string, value float64) start { return thawed(name, value, -3, 10) }

var (
	redshift     = frozen("redshift", 0, -0.999, 10)
	column       = thawed("nH", 1, 0, 1e6)
	velocity     = frozen("Velocity", 0, 0, 1e6)
	lineEnergy   = thawed("energy", 6.5, 0, 1e6)
	covering     = thawed("covering", 0.5, 0, 1)
	absorbing    = elements("He C N O Ne Na Mg Al Si S Cl Ar Ca Cr Fe Co Ni")
	fluxBand     = []start{frozen("Emin", 0.5, 0, 1e6), frozen("Emax", 10, 0, 1e6)}
	slabElements = []start{redshift, frozen("abund", 1, 0, 1e6), frozen("Fe_abund", 1, 0, 1e6)}

	apec  = of("apec", "apec", thawed("kT", 1, 0.008, 64), frozen("Abundanc", 1, 0, 5), redshift)
	vapec = of("", "vapec", thawed("kT", 6.5, 0.0808, 68.447)).
		with("", elements("He C N O Ne Mg Al Si S Ar Ca Fe Ni")...).with("vapec", redshift)
)

// redshifted lists the components that have a twin with a redshift as its last parameter, by the twin's name.
var redshifted = map[string]kind{
	"zbbody":    of("bbody", "blackbody", thawed("kT", 3, 1e-4, 200)),
	"zbknpower": of("bknpower", "broken_powerlaw", index("index1", 1), thawed("break", 5, 0, 1e6), index("index2", 2)),
	"zbremss":   of("bremss", "bremss", thawed("kT", 7, 1e-4, 200)),
	"zcutoffpl": of("cutoffpl", "cutoffpl", index("index", 1), thawed("cutoff", 15, 0.01, 500)),
	"zlogpar": of("logpar", "logpar",
		thawed("alpha", 1.5, 0, 4), thawed("beta", 0.2, -4, 4), frozen("pivot", 1, 0, 1e24)),
	"zpowerlw": of("powerlaw", "powerlaw", index("index", 1)),
	"zgauss":   of("gaussian", "gaussian", lineEnergy, thawed("sigma", 0.1, 0, 20)),
	"zlorentz": of("lorentz", "lorentzian", lineEnergy, thawed("fwhm", 0.1, 0, 20)),
	"zcabs":    of("cabs", "cabs", column),
	"zedge":    of("edge", "edge", thawed("energy", 7, 0, 100), thawed("tau", 1, 0, 10)),
	"zgabs": of("gabs", "gabs",
		thawed("energy", 1, 0, 1e6), thawed("sigma", 0.01, 0, 20), thawed("strength", 1, 0, 1e6)),
	"zpcfabs": of("pcfabs", "pcfabs", column, covering),
	"zphabs":  of("phabs", "phabs", column),
	"ztbabs":  of("tbabs", "tbabs", column),
	"zvphabs": of("", "vphabs", column).with("vphabs", absorbing...),
	"zwabs":   of("wabs", "wabs", column),
}

var kinds = withTwins(
	apec,
	vapec,
	apec.with("bapec", velocity).as("bapec"),
	vapec.with("bvapec", velocity).as("bvapec"),
	of("bbodyrad", "bbodyrad", thawed("kT", 3, 1e-4, 200)),
	of("bkn2pow", "bkn2pow",
		index("index1", 1), thawed("break1", 5, 0, 1e6), index("index2", 2), thawed("break2", 10, 0, 1e6),
		index("index3", 3)),
	of("diskbb", "diskbb", thawed("Tin", 1, 0, 1000)),
	of("grbm", "band", thawed("alpha", -1, -10, 5), thawed("beta", -2, -10, 10), thawed("Ec", 300, 10, 1e4)),
	of("nthcomp", "nthcomp",
		thawed("Gamma", 1.7, 1.001, 10), thawed("kT_e", 100, 1, 1000), frozen("kT_bb", 0.1, 0.001, 10),
		frozen("inp_type", 0, 0, 1), redshift),
	of("", "reflection", thawed("index", 2, -10, 10), thawed("cutoff", 100, 1, 1e6), thawed("rel_refl", 0, 0, 1e6)).
		with("", slabElements...).with("pexrav", frozen("cosIncl", 0.45, 0.05, 0.95)),
	of("", "pexmon", thawed("index", 2, 1.1, 2.5), frozen("cutoff", 1000, 1, 1e6), frozen("rel_refl", -1, -1e6, 1e6)).
		with("", slabElements...).with("pexmon", thawed("Incl", 60, 0, 85)),
	of("diskline", "diskline",
		thawed("energy", 6.7, 0, 100), frozen("Betor10", -2, -10, 20), frozen("Rin", 10, 6, 1e4),
		frozen("Rout", 1000, 0, 1e7), thawed("Incl", 30, 0, 90)),
	of("expabs", "expabs", thawed("theta", 2, 0, 200)),
	of("tbpcf", "tbpcf", column, covering, redshift),
	of("constant", "constant", thawed("factor", 1, 0, 1e10)),
	of("simpl", "simpl", thawed("Gamma", 2.3, 1, 5), thawed("FracSctr", 0.05, 0, 1), frozen("UpScOnly", 1, 0, 100)),
	of("pileup", "",
		frozen("frame_time", 3.2, 0, 100), frozen(mostPhotons, 5, 1, 20), frozen("g0", 1, 0, 1),
		thawed("alpha", 1, 0, 1), frozen("fraction", 0.95, 0, 1),
		frozen("cells", 1, 1, 1e6), frozen("fracexpo", 1, 0, 1)),
	of("atable", "table"),
	of("mtable", "table"),
	of("etable", "etable"),
	of("", "", fluxBand...).with("cflux", thawed("lg10Flux", -12, -100, 100)),
	of("", "", fluxBand...).with("cpflux", thawed("Flux", 1, 0, 1e10)),
	of("", "", fluxBand...).with("clumin", redshift, thawed("lg10Lum", 40, -100, 100)),
)

func withTwins(all ...kind) []kind {
	for twin, k := range redshifted {
		all = append(all, k, k.with(twin, redshift))
	}
	slices.SortFunc(all, func(a, b kind) int { return strings.Compare(a.name, b.name) })
	return all
}

// usual has the components that an abbreviation means where it would fit others too.
var usual = []string{"gaussian", "powerlaw", "phabs", "bbody", "bknpower", "constant", "tbabs", "zgauss", "zpowerlw"}

// findKind takes a component's name or an abbreviation of it, in any case.
func findKind(written string) (kind, error) {
	word := strings.ToLower(written)
	var fitting []kind
	var names, all []string
	for _, k := range kinds {
		all = append(all, k.name)
		switch {
		case k.name == word:
			return k, nil
		case len(word) > 1 && strings.HasPrefix(k.name, word):
			fitting = append(fitting, k)
			names = append(names, k.name)
		}
	}
	for _, name := range usual {
		if i := slices.Index(names, name); i >= 0 {
			return fitting[i], nil
		}
	}
	switch {
	case len(fitting) == 1:
		return fitting[0], nil
	case len(fitting) > 1:
		return kind{}, fmt.Errorf("faintfit has no component %q; if that is short for one of %s, write it out",
			written, strings.Join(names, ", "))
	case model.Lookup(word) != nil:
		return kind{}, fmt.Errorf("%q is faintfit's name; give the one that XSPEC has", written)
	}
	return kind{}, fmt.Errorf("faintfit has no component %q, but a table model of it can take its place%s",
		written, schemas.Suggest(word, all))
}
