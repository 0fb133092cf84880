package xspec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/stages/internal/format/xcm"
	"github.com/faintfit/faintfit/stages/internal/physics/derive"
	"github.com/faintfit/faintfit/stages/internal/physics/model"
)

var abundanceTables = []string{"angr", "aspl", "wilm", "lodd", "grsa"}

// carrySettings handles what the script sets for the whole session.
func (t *translator) carrySettings() {
	t.Nodes = []Node{{Key: "version", Value: "1"}, {Key: "seed", Value: "1"}}
	t.Warnings = append(t.Warnings, t.session.Doubts...)
	t.carryAbundances()
	t.carryCosmology()
	for _, option := range t.session.Xset {
		t.carryXset(option)
	}
	t.readAtomDB()
	if t.session.Fitted {
		t.warn("the script runs `fit`, so its values are only where that starts; for the result, import `save all`")
	}
	if skipped := t.session.Skipped; skipped != nil {
		t.note("these commands do not change the job, and are passed over: %s", strings.Join(skipped, ", "))
	}
}

// abundances is the table that the script uses. XSPEC starts with angr.
func (t *translator) abundances() string { return cmp.Or(t.session.Abund.Value, "angr") }

func (t *translator) carryAbundances() {
	table := t.abundances()
	known := slices.Contains(abundanceTables, table)
	if known && t.session.Abund.Value != "" {
		t.Nodes = append(t.Nodes, Node{Key: "abundances", Value: table})
	}
	for _, c := range t.used() {
		if c.built == nil {
			continue
		}
		if c.typeName == "phabs" && table != "angr" {
			c.built = model.Lookup("vphabs")
			t.note("%s is carried as vphabs, which follows `abund %s`; faintfit's phabs is always angr", c.label, table)
		}
		t.noteDifferences(c, table)
		follows := c.built.WithAbundances != nil || c.built.Input == model.AtomDBInput
		switch {
		case follows && !known:
			t.session.Abund.Refuse(&t.faults, "%s depends on the abundances, and faintfit has only %s",
				c.label, strings.Join(abundanceTables, ", "))
		case c.built.WithAbundances != nil:
			c.built = c.built.WithAbundances(model.AbundancesNamed(table))
		}
	}
}

// noteDifferences says where a component is not what XSPEC computes under the script's settings.
func (t *translator) noteDifferences(c *component, table string) {
	const otherColumn = "%s always has the abundances of %s here, but XSPEC used %s, so nH will differ"
	crossSections := cmp.Or(t.session.Xsect.Value, "vern")
	switch c.built.Name {
	case "tbabs", "tbpcf":
		if table != "wilm" {
			t.warn(otherColumn, c.label, "wilm", table)
		}
		if c.name == "ztbabs" {
			t.note("%s keeps the dust grains, which XSPEC's ztbabs leaves out", c.label)
		}
		if crossSections != "vern" {
			t.note("`xsect %s` is not carried over: %s has cross-sections of its own", crossSections, c.label)
		}
	case "phabs", "pcfabs":
		if table != "angr" {
			t.warn(otherColumn, c.label, "angr", table)
		}
		t.note("%s has one fixed set of cross-sections, whatever `xsect` is (%s in XSPEC)", c.label, crossSections)
	case "vphabs", "reflection", "pexmon":
		if crossSections != "vern" {
			t.note("%s has the cross-sections of `xsect vern`, where XSPEC used %s", c.label, crossSections)
		}
	}
	approximate := []string{"bremss", "diskbb", "diskline", "nthcomp", "pexmon", "reflection", "simpl", "gabs"}
	if slices.Contains(approximate, c.built.Name) || c.built.Input == model.AtomDBInput {
		t.note("%s is faintfit's own code; the list of components says how it differs from XSPEC's", c.name)
	}
}

// cosmology is the flat universe of `cosmo`, if that is one. XSPEC uses q0 only where Lambda is 0.
func (t *translator) cosmology() (c derive.Cosmology, isFlat bool) {
	const flatQ0 = 0.5
	given := t.session.Cosmology
	isFlat = given.H0 > 0 && (given.Lambda > 0 && given.Lambda < 1 || given.Lambda == 0 && given.Q0 == flatQ0)
	return derive.Cosmology{H0: given.H0, OmegaM: 1 - given.Lambda}, isFlat
}

func (t *translator) carryCosmology() {
	c, isFlat := t.cosmology()
	if !isFlat {
		t.warn("`cosmo` is not a flat universe with matter, so any luminosity will use faintfit's default")
		return
	}
	value := fmt.Sprintf("{H0: %s, omega_m: %s}", number(c.H0), number(c.OmegaM))
	t.Nodes = append(t.Nodes, Node{Key: "cosmology", Value: value})
}

func (t *translator) plasmas() []*component {
	isOther := func(c *component) bool { return c.built == nil || c.built.Input != model.AtomDBInput }
	return slices.DeleteFunc(t.used(), isOther)
}

func (t *translator) carryXset(o xcm.Option) {
	plasmas := t.plasmas()
	isOff := slices.Contains([]string{"", "no", "false", "0", "0.0"}, strings.ToLower(o.Value))
	isPowerLaw := func(c *component) bool { return strings.Contains(c.typeName, "pow") || c.typeName == "cutoffpl" }
	switch {
	case o.Key == "DELTA": // the minimiser's step
	case o.Key == "APECROOT" && len(plasmas) > 0 && strings.Trim(o.Value, "0123456789.") == "":
		t.warn("`xset APECROOT %s` names a version, but the newest AtomDB is used; to choose, set `atomdb`", o.Value)
	case o.Key == "APECROOT" && len(plasmas) > 0:
		for _, c := range plasmas {
			c.atomDB = xcm.File{Name: o.Value, Folder: o.Folder}.Path()
		}
	case o.Key == "APECTHERMAL" && len(plasmas) > 0 && !isOff:
		for _, c := range plasmas {
			c.built = model.Lookup("b" + strings.TrimPrefix(c.typeName, "b"))
		}
	case o.Key == "APEC_TRACE_ABUND" && len(plasmas) > 0:
		t.warn("`xset APEC_TRACE_ABUND` is not carried over: trace elements stay solar")
	case slices.Contains([]string{"APECVELOCITY", "APECNOLINES", "APECLOGINTERP"}, o.Key) && len(plasmas) > 0 && !isOff:
		o.Refuse(&t.faults, "%s changes the plasma's spectrum, and cannot be carried over", o.Key)
	case strings.HasPrefix(o.Key, "POW_E") && slices.ContainsFunc(t.used(), isPowerLaw):
		o.Refuse(&t.faults, "%s makes a power law's norm a flux, and cannot be carried over; use cflux", o.Key)
	default:
		t.note("`xset %s` is not carried over", o.Key)
	}
}

// readAtomDB completes the plasmas, whose temperatures are limited by their files.
func (t *translator) readAtomDB() {
	for _, c := range t.plasmas() {
		library, _, err := t.files.AtomDB(c.atomDB)
		if err != nil && c.atomDB != "" {
			if installed, _, notInstalled := t.files.AtomDB(""); notInstalled == nil {
				t.warn("the installed AtomDB is used, in place of the one that APECROOT names: %v", err)
				c.atomDB = ""
				library, err = installed, nil
			}
		}
		if err != nil {
			t.Complete = false
			t.warn("the job needs AtomDB, which `atomdb` names: %v", err)
			continue
		}
		if len(t.faults) == 0 {
			c.built = c.built.WithAtomDB(library, model.AbundancesNamed(t.abundances()))
		}
	}
}
