// Package schemas defines what faintfit reads and writes: the job file, saved priors, and the tables.
//
// [ReadDocument] reads a job file, and [Document.Job] makes from it the [Job] of one source, or lists all its
// [Faults]. [JSONSchema] describes the same keys to editors.
package schemas

import (
	"encoding/json"
	"slices"
	"strconv"
	"time"
)

// Job is a parsed job file, with its short forms expanded and its paths made absolute.
type Job struct {
	Version int    `json:"version"`
	Seed    int64  `json:"seed"`
	Output  string `json:"output"`
	Report  bool   `json:"report"`
	// Figures lists the formats in which the report's figures are also saved.
	Figures   []string     `json:"figures,omitempty"`
	Catalog   *Catalog     `json:"catalog,omitempty"`
	Store     Store        `json:"store"`
	Slurm     Slurm        `json:"slurm"`
	Cosmology Cosmology    `json:"cosmology"`
	Datasets  []*Dataset   `json:"datasets"`
	Models    []*Model     `json:"models"`
	Fits      []*Fit       `json:"fits"` // each after the fit that its prior comes from
	Compare   []Comparison `json:"compare,omitempty"`
	// FigureSize is one of FigureSizes, or empty for the default.
	FigureSize string `json:"figure_size,omitempty"`
	// Abundances is one of AbundanceTables, or empty for the default.
	Abundances string `json:"abundances,omitempty"`
	// Populations is nil in the job of one source.
	Populations []*Population `json:"populations,omitempty"`
	// Cells lists the catalogue columns that the job uses.
	Cells []Word `json:"-"`
}

// Word is a name, with the place where it was written.
type Word struct {
	Text string
	At   Place
}

// MarshalJSON leaves the place out.
func (w Word) MarshalJSON() ([]byte, error) { return json.Marshal(w.Text) }

// Number is a float that JSON can hold. NaN stands for a catalogue cell that has not been filled in.
type Number float64

// MarshalJSON writes numbers that are not finite as text.
func (n Number) MarshalJSON() ([]byte, error) {
	text := strconv.FormatFloat(float64(n), 'g', -1, 64)
	if n.unknown() || n.infinite() {
		text = strconv.Quote(text)
	}
	return []byte(text), nil
}

// UnmarshalJSON reads what MarshalJSON writes.
func (n *Number) UnmarshalJSON(data []byte) error {
	if text, err := strconv.Unquote(string(data)); err == nil {
		data = []byte(text)
	}
	value, err := strconv.ParseFloat(string(data), 64)
	*n = Number(value)
	return err
}

// Range is a low and a high end.
type Range [2]Number

// Catalog lists the sources. It has a File or a Glob.
type Catalog struct {
	File string `json:"file,omitempty"`
	Glob string `json:"glob,omitempty"`
	// ID is the column that names each source.
	ID string `json:"id"`
	At Place  `json:"-"`
}

// Store says what is kept of the draws.
type Store struct {
	// Draws is the number kept for each chain, or AllDraws.
	Draws  int    `json:"draws"`
	Format string `json:"format"`
}

// AllDraws is the value of Store.Draws that keeps every draw.
const AllDraws = -1

// Slurm holds a site's settings. Empty ones are left to the site's defaults.
type Slurm struct {
	Partition string   `json:"partition,omitempty"`
	Account   string   `json:"account,omitempty"`
	Time      string   `json:"time,omitempty"`
	Memory    string   `json:"memory,omitempty"`
	Shards    int      `json:"shards,omitempty"`
	CPUs      int      `json:"cpus,omitempty"`
	Options   []string `json:"options,omitempty"`
}

// Cosmology is a flat universe of matter and a cosmological constant.
type Cosmology struct {
	H0     Number `json:"H0"` // km/s/Mpc
	OmegaM Number `json:"omega_m"`
}

// Sampler holds a fit's sampling settings.
type Sampler struct {
	Method string `json:"method"`
	Chains int    `json:"chains"`
	// Draws is 0 where the fit runs until it has converged, or has MaxDraws in each chain.
	Draws       int           `json:"draws"`
	MaxDraws    int           `json:"max_draws"`
	Thin        int           `json:"thin"`
	Approximate bool          `json:"approximate"`
	Timeout     time.Duration `json:"-"`
	// MaxEvaluations is the budget of likelihood evaluations, or 0 for the default.
	MaxEvaluations int `json:"max_evaluations,omitempty"`
}

// Dataset is one spectrum.
type Dataset struct {
	Name string `json:"name"`
	// RMF and ARF are empty where the header's are used. ARF may be "none".
	PHA string `json:"pha"`
	RMF string `json:"rmf,omitempty"`
	ARF string `json:"arf,omitempty"`
	// Responses are summed, in place of RMF and ARF.
	Responses []Response `json:"responses,omitempty"`
	Gain      *Gain      `json:"gain,omitempty"`
	// Likelihood is poisson or gaussian, or empty where the file decides.
	Likelihood string `json:"likelihood,omitempty"`
	// Systematic is a share of each bin's counts, which is added to its error.
	Systematic *Setting `json:"systematic,omitempty"`
	Selection
	Bands      []Range    `json:"band,omitempty"`
	Channels   []Range    `json:"channels,omitempty"`
	Grouped    bool       `json:"grouped,omitempty"`
	Pileup     *Pileup    `json:"pileup,omitempty"`
	Background Background `json:"background"`
	Scale      *Setting   `json:"scale,omitempty"`
	At         Place      `json:"-"`
	// Optional lets a source go without the dataset, where its file is missing or its cell is empty.
	Optional bool `json:"optional,omitempty"`
	// EmptyColumn names the column of an optional dataset's `pha` whose cell is empty. PHA is then empty too.
	EmptyColumn string `json:"-"`
	// AreaUncertainty is nil where the effective area is taken as exact.
	AreaUncertainty *AreaUncertainty `json:"area_uncertainty,omitempty"`
	// CellFaults are those of an optional dataset's other cells. They count only if its spectrum is there.
	CellFaults Faults `json:"-"`
	// Search has the job's further folders in which to look for the files that the header names.
	Search []string `json:"search,omitempty"`
}

// Selection chooses one spectrum of a file that has several.
type Selection struct {
	Extension string `json:"extension,omitempty"`
	Row       int    `json:"row,omitempty"`
	Order     int    `json:"order,omitempty"`
	Arm       string `json:"arm,omitempty"`
}

// Background says how a dataset's background is treated.
type Background struct {
	Method string `json:"method"`
	PHA    string `json:"pha,omitempty"`
	RMF    string `json:"rmf,omitempty"`
	ARF    string `json:"arf,omitempty"`
	Selection
	// Template is set for the template method.
	Template *Template `json:"template,omitempty"`
	// The gamma method's shape is a channel's count plus ShapeOffset, or EmptyShape where that count is 0.
	ShapeOffset Number `json:"shape_offset"`
	EmptyShape  Number `json:"empty_shape"`
	// Sky and Particles name the job's models that the `model` method is made of. SkyScale multiplies the sky.
	Sky       Word     `json:"sky,omitzero"`
	Particles Word     `json:"particles,omitzero"`
	SkyScale  *Setting `json:"sky_scale,omitempty"`
	// Model is set for the methods that fit a background.
	Model *Component `json:"model,omitempty"`
}

// Model is a formula of components.
type Model struct {
	Name       string       `json:"name"`
	Components []*Component `json:"components"`
	// Products is the formula multiplied out, as indexes of components. It is nil where there is no formula.
	Products [][]int `json:"products,omitempty"`
	Formula  Word    `json:"formula"`
	At       Place   `json:"-"`
	// Ordered has lists of parameters whose values must rise.
	Ordered [][]Word `json:"ordered,omitempty"`
}

// Component is a type with settings for its parameters.
type Component struct {
	Name     string    `json:"name"`
	Type     Word      `json:"type"`
	Table    string    `json:"table,omitempty"`
	AtomDB   string    `json:"atomdb,omitempty"`
	Settings []Setting `json:"settings"`
	At       Place     `json:"-"`
}

// Setting frees a parameter with a Prior, ties it to SameAs, or else fixes it at Value.
type Setting struct {
	Name   Word   `json:"name"`
	Value  Number `json:"value"`
	Prior  *Prior `json:"prior,omitempty"`
	SameAs string `json:"same_as,omitempty"`
	// A tie's value is Times * SameAs + Plus. Either may be nil.
	Times *Setting `json:"times,omitempty"`
	Plus  *Setting `json:"plus,omitempty"`
	// NegativeMin is set where the job gives a `min` below 0, which may be the -Inf that a Prior has without one.
	NegativeMin bool `json:"negative_min,omitempty"`
	// InCounts is set where the value or prior is in the count units of van Dyk et al. (2001).
	InCounts bool  `json:"in_counts,omitempty"`
	At       Place `json:"-"`
}

// Prior is a family with its two numbers, truncated to [Min, Max].
type Prior struct {
	Kind string `json:"kind" yaml:"kind"`
	A    Number `json:"a" yaml:"a"`
	B    Number `json:"b" yaml:"b"`
	Min  Number `json:"min" yaml:"min"`
	Max  Number `json:"max" yaml:"max"`
	// Typical scales the coordinate of an improper prior.
	Typical Number `json:"typical,omitempty" yaml:"typical,omitempty"`
}

// Fit is one posterior to sample.
type Fit struct {
	Name       string    `json:"name"`
	Datasets   []string  `json:"datasets"`
	Model      string    `json:"model"`
	Sampler    Sampler   `json:"sampler"`
	PerDataset []Word    `json:"per_dataset,omitempty"`
	Prior      *Link     `json:"prior,omitempty"`
	Derive     []Derived `json:"derive,omitempty"`
	LineTest   *LineTest `json:"line_test,omitempty"`
	At         Place     `json:"-"`
	// Overrides replace the model's settings in some of the datasets.
	Overrides []Override `json:"overrides,omitempty"`
}

// Override gives one dataset a parameter of its own. The setting's name is such as pl.index.
type Override struct {
	Dataset string  `json:"dataset"`
	Setting Setting `json:"setting"`
}

// Link makes an earlier posterior a fit's prior. It has a Fit of this job, or the Path of a saved one.
type Link struct {
	Fit  string `json:"fit,omitempty"`
	Path string `json:"path,omitempty"`
	// Method is empty for a Path that is to be used as it was saved.
	Method  string `json:"method,omitempty"`
	Inflate Number `json:"inflate"`
	// Parameters is nil where every parameter that both fits have is carried.
	Parameters []Carry `json:"parameters,omitempty"`
	At         Place   `json:"-"`
}

// Carry gives parameter To of the later fit the posterior of parameter From of the earlier one.
type Carry struct {
	To   Word `json:"to"`
	From Word `json:"from"`
}

// Derived is a quantity to compute for each draw.
type Derived struct {
	Name string `json:"name"`
	Kind string `json:"kind"`
	// Bands has one band, two for a hardness ratio, or none for all the used channels.
	Bands      []Range `json:"bands,omitempty"`
	Components []Word  `json:"components,omitempty"`
	// Without lists absorbers to leave out, and Unabsorbed leaves out all.
	Without    []Word   `json:"without,omitempty"`
	Unabsorbed bool     `json:"unabsorbed,omitempty"`
	Dataset    Word     `json:"dataset"`
	Redshift   *Setting `json:"redshift,omitempty"`
	Kelvin     bool     `json:"kelvin,omitempty"`
	Table      string   `json:"table,omitempty"`
	At         Place    `json:"-"`
}

// LineTest asks whether a component is needed.
type LineTest struct {
	Component   Word `json:"component"`
	Simulations int  `json:"simulations"`
}

// Comparison asks for the Bayes factor of Fit over Against.
type Comparison struct {
	Fit     string `json:"fit"`
	Against string `json:"against"`
}

func find[T any](items []*T, matches func(*T) bool) *T {
	if i := slices.IndexFunc(items, matches); i >= 0 {
		return items[i]
	}
	return nil
}

// Dataset returns the dataset of that name, or nil.
func (j *Job) Dataset(name string) *Dataset {
	return find(j.Datasets, func(d *Dataset) bool { return d.Name == name })
}

// Model returns the model of that name, or nil.
func (j *Job) Model(name string) *Model {
	return find(j.Models, func(m *Model) bool { return m.Name == name })
}

// Fit returns the fit of that name, or nil.
func (j *Job) Fit(name string) *Fit {
	return find(j.Fits, func(f *Fit) bool { return f.Name == name })
}

// Parent returns the fit of this job that f takes its prior from, or nil.
func (j *Job) Parent(f *Fit) *Fit {
	if f.Prior == nil || f.Prior.Fit == "" {
		return nil
	}
	return j.Fit(f.Prior.Fit)
}
