package schemas

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// pendingLinks holds the `from` of each link until every fit has been read, since it may name a later one.
type pendingLinks map[*Link]*yaml.Node

// fits reads every fit, and puts each after the one that its prior comes from.
func (p *parser) fits(entries []entry, sampler Sampler) {
	pending := pendingLinks{}
	p.lastStepOf = map[string]string{}
	for _, e := range entries {
		steps := p.fit(e, sampler, pending)
		if len(steps) > 0 {
			p.job.Fits = append(p.job.Fits, steps...)
			p.lastStepOf[e.key.Value] = steps[len(steps)-1].Name
		}
	}
	folders := map[string]bool{}
	for _, f := range p.job.Fits {
		folder := strings.ToLower(f.Name)
		if folders[folder] {
			p.faults.Add(f.At,
				"another fit is named %q, at least in another letter case, and the two would share a folder", f.Name)
		}
		folders[folder] = true
		if from := pending[f.Prior]; from != nil {
			p.resolveLink(f.Prior, from)
		}
	}
	p.orderFits()
}

// fit reads one entry: a fit, or the steps of a sequence.
func (p *parser) fit(e entry, sampler Sampler, pending pendingLinks) []*Fit {
	f := Fit{Name: p.newName(e.key), Sampler: sampler, At: p.at(e.key)}
	what := fmt.Sprintf("fit %q", f.Name)
	var datasets, sequence, model, prior, overrides *yaml.Node
	p.mapping(e.value, what,
		later("datasets", &datasets),
		later("sequence", &sequence),
		later("model", &model),
		later("prior", &prior),
		over("sampler", &f.Sampler, p.sampler),
		into("per_dataset", &f.PerDataset, p.words),
		later("overrides", &overrides),
		into("derive", &f.Derive, p.derive),
		into("line_test", &f.LineTest, p.lineTest),
	)
	if model == nil {
		p.fault(e.key, "%s needs a `model`", what)
	} else {
		f.Model = p.modelName(model)
	}

	// A sequence's `prior` also says how each step is linked to the one before, and needs no `from` for that.
	link := Link{Inflate: 1, At: f.At}
	if prior != nil {
		from := p.link(prior, &link)
		if from != nil {
			f.Prior = new(link)
			pending[f.Prior] = from
		} else if sequence == nil {
			p.fault(prior, "`prior` needs `from`: a fit, or the path of draws or of a saved prior")
		}
	}

	switch {
	case (datasets == nil) == (sequence == nil):
		p.fault(e.key, "%s needs either `datasets`, to fit together, or a `sequence`, to fit in turn", what)
	case sequence != nil:
		if overrides != nil {
			p.fault(overrides, "a `sequence` cannot take `overrides`, which would break its chain of priors")
		}
		return sequenceSteps(f, link, p.epochs(sequence))
	default:
		f.Datasets = p.datasetNames(datasets)
		if overrides != nil {
			f.Overrides = p.overrides(overrides, &f)
		}
	}
	return []*Fit{&f}
}

// overrides reads some datasets' own settings. The parameters' names are checked when the fit is assembled.
func (p *parser) overrides(n *yaml.Node, f *Fit) (all []Override) {
	for _, dataset := range p.entries(n, "`overrides`") {
		var settings []Setting
		for _, e := range p.entries(dataset.value, "a dataset's `overrides`") {
			settings = append(settings, p.setting(p.word(e.key), e.value))
		}
		for _, name := range p.datasetNames(dataset.key) {
			if !slices.Contains(f.Datasets, name) {
				p.fault(dataset.key, "fit %q has no dataset %q%s", f.Name, name, Suggest(name, f.Datasets))
				continue
			}
			for _, s := range settings {
				all = append(all, Override{Dataset: name, Setting: s})
			}
		}
	}
	return all
}

func (p *parser) modelName(n *yaml.Node) string {
	name := p.name(n)
	if name != "" && p.job.Model(name) == nil {
		known := namesOf(p.job.Models, func(m *Model) string { return m.Name })
		p.fault(n, "unknown model %q%s", name, Suggest(name, known))
	}
	return name
}

func fitNames(fits []*Fit) []string {
	return namesOf(fits, func(f *Fit) string { return f.Name })
}

// datasetNames reads a list of datasets, and expands those that stand for several.
func (p *parser) datasetNames(n *yaml.Node) []string {
	if p.isEmptyList(n) {
		p.fault(n, "the list of datasets is empty")
	}
	var names []string
	for _, w := range p.words(n) {
		members := p.datasetGroups[w.Text]
		if members == nil {
			known := slices.Sorted(maps.Keys(p.datasetGroups))
			p.faults.Add(w.At, "unknown dataset %q%s", w.Text, Suggest(w.Text, known))
		}
		for _, name := range members {
			if slices.Contains(names, name) {
				p.faults.Add(w.At, "dataset %q is listed twice, which would count its photons twice", name)
				continue
			}
			names = append(names, name)
		}
	}
	return names
}

// epochs lists the datasets of each of a sequence's steps. An inner list is fitted together.
func (p *parser) epochs(n *yaml.Node) [][]string {
	if p.isEmptyList(n) {
		p.fault(n, "the sequence is empty")
	}
	var epochs [][]string
	for _, item := range p.items(n) {
		names := p.datasetNames(item)
		if item.Kind != yaml.SequenceNode {
			epochs = slices.AppendSeq(epochs, slices.Chunk(names, 1))
		} else if len(names) > 0 {
			epochs = append(epochs, names)
		}
	}
	return epochs
}

// sequenceSteps makes a copy of f for each epoch. Each but the first takes its prior from the one before.
func sequenceSteps(f Fit, link Link, epochs [][]string) []*Fit {
	var steps []*Fit
	for i, datasets := range epochs {
		step := f
		step.Name = f.Name + "." + datasets[0]
		step.Datasets = datasets
		if i > 0 {
			step.Prior = linkToStep(link, steps[i-1])
		}
		steps = append(steps, &step)
	}
	return steps
}

func linkToStep(link Link, previous *Fit) *Link {
	link.Fit = previous.Name
	link.Method = cmp.Or(link.Method, PriorDensity)
	// Only the first link renames: every later step has the same names as the one before.
	link.Parameters = slices.Clone(link.Parameters)
	for i, carry := range link.Parameters {
		link.Parameters[i].From = carry.To
	}
	return &link
}

// A line test's p-value is a multiple of 1/(simulations + 1): more simulations resolve a smaller one, and take longer.
const (
	defaultSimulations = 499
	leastSimulations   = 9
	mostSimulations    = 1_000_000
)

// lineTest reads a component's name, or a mapping of settings.
func (p *parser) lineTest(n *yaml.Node) *LineTest {
	t := &LineTest{Simulations: defaultSimulations}
	if n.Kind != yaml.MappingNode {
		t.Component = p.word(n)
		return t
	}
	p.mapping(n, "`line_test`",
		into("line", &t.Component, p.word),
		into("simulations", &t.Simulations, p.whole(leastSimulations, mostSimulations)),
	)
	if !t.Component.given() {
		p.fault(n, "`line_test` needs a `line`: the component to test")
	}
	return t
}
