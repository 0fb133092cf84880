package xspec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/faintfit/faintfit/stages/internal/format/xcm"
)

// sections are the entries under a job's keys of these names.
type sections struct{ datasets, models, fits []Node }

// writeFits makes one fit of all the groups, or one of each if they differ and share no free parameter.
func (t *translator) writeFits() {
	all := t.join(t.allGroups())
	job := all.write("xspec")
	if len(all.overrides) > 0 && t.groups > 1 && !t.frozen && t.groupsAreApart() {
		t.note("the data groups differ, and share no free parameter, so each has a model and a fit of its own")
		job = sections{}
		for group := range t.groups {
			own := t.join([]int{group}).write(fmt.Sprintf("group%d", group+1))
			job.datasets = append(job.datasets, own.datasets...)
			job.models = append(job.models, own.models...)
			job.fits = append(job.fits, own.fits...)
		}
	}
	t.addSpareModels(&job)
	t.Nodes = append(t.Nodes,
		Node{Key: "datasets", Children: job.datasets},
		Node{Key: "models", Children: job.models},
		Node{Key: "fits", Children: job.fits},
	)
}

func (t *translator) allGroups() []int { return firstGroups(t.groups) }

func firstGroups(count int) (groups []int) {
	for group := range count {
		groups = append(groups, group)
	}
	return groups
}

func (t *translator) groupsAreApart() bool {
	x := t.newExpander()
	for _, c := range t.used() {
		for group, own := range c.parameters {
			elsewhere := func(p *parameter) bool { return p.group != group }
			for _, p := range own {
				if slices.ContainsFunc(x.expand(p).free(), elsewhere) {
					return false
				}
			}
		}
	}
	return true
}

// write returns the fit's datasets, and its model and itself under one name.
func (j *joint) write(name string) (written sections) {
	written.models = []Node{{Key: name, Children: j.modelNodes()}}
	var names []string
	var overrides []Node
	for _, d := range j.fitted {
		names = append(names, d.name)
		keys := slices.Concat(d.nodes, j.pileupNodes(d), j.scaleNodes(d))
		written.datasets = append(written.datasets, Node{Key: d.name, Children: keys})
		if j.overrides[d] != nil {
			overrides = append(overrides, Node{Key: d.name, Children: j.overrides[d]})
		}
	}

	fit := Node{Key: name, Children: []Node{{Key: "datasets", Value: list(names...)}, {Key: "model", Value: name}}}
	if j.perDataset != nil {
		fit.Children = append(fit.Children, Node{Key: "per_dataset", Value: list(j.perDataset...)})
	}
	if overrides != nil {
		fit.Children = append(fit.Children, Node{Key: "overrides", Children: overrides})
	}
	if derived := j.derivedNodes(); derived != nil {
		fit.Children = append(fit.Children, Node{Key: "derive", Children: derived})
	}
	written.fits = []Node{fit}
	return written
}

// freeName is a model's own name, unless the job has that already.
func (s *sections) freeName(m *xcm.Model) string {
	name := plainName(cmp.Or(m.Name, "unnamed"))
	isTaken := func(n Node) bool { return strings.EqualFold(n.Key, name) }
	for slices.ContainsFunc(s.models, isTaken) {
		name += fmt.Sprintf("_source%d", m.Source)
	}
	return name
}
