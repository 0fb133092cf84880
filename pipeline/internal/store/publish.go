package store

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/faintfit/faintfit/pipeline/internal/safefile"
)

// Output is a file of the output folder, by its path there.
type Output struct {
	Path   string `json:"path"`
	SHA256 string `json:"sha256"`
}

// ManifestName is the last output of a run, which lists the others.
const ManifestName = "manifest.json"

// Publisher puts a run's outputs in place together. A ledger lists every file that faintfit has put
// there, and no other is ever replaced or removed.
type Publisher struct {
	*Store
	// Outputs lists what has been staged.
	Outputs []Output
	staged  []string
	ledger  []Output
	open    []*safefile.File
}

// NewPublisher reads the ledger. Where the store has been lost, the manifest serves as one.
func (s *Store) NewPublisher() *Publisher {
	p := &Publisher{Store: s}
	if content, err := os.ReadFile(s.path("ledger.json")); err == nil && json.Unmarshal(content, &p.ledger) == nil {
		return p
	}
	var manifest struct {
		Program string   `json:"program"`
		Outputs []Output `json:"outputs"`
	}
	path := filepath.Join(s.Output, ManifestName)
	if content, err := os.ReadFile(path); err == nil && json.Unmarshal(content, &manifest) == nil && manifest.Program == "faintfit" {
		sum, _ := safefile.Hash(path) // it has just been read
		p.ledger = append(manifest.Outputs, Output{ManifestName, sum})
	}
	return p
}

// Check refuses outputs that would replace files of someone else's.
func (p *Publisher) Check(paths ...string) error {
	ours := map[string]bool{}
	for _, o := range p.ledger {
		ours[o.Path] = true
	}
	for _, path := range paths {
		if _, err := os.Lstat(filepath.Join(p.Output, path)); err == nil && !ours[path] {
			return fmt.Errorf("%s is in the way, and faintfit did not write it; move it, or choose another output folder", filepath.Join(p.Output, path))
		}
	}
	return nil
}

// Create starts an output, which Stage completes.
func (p *Publisher) Create() (*safefile.File, error) {
	file, err := safefile.Create(p.Scratch())
	if err == nil {
		p.open = append(p.open, file)
	}
	return file, safefile.Named(p.Scratch(), err)
}

// Stage makes a file ready to appear at a path of the output folder.
func (p *Publisher) Stage(path string, file *safefile.File) error {
	temporary, err := file.Finish()
	p.Outputs, p.staged = append(p.Outputs, Output{path, file.SHA256()}), append(p.staged, temporary)
	return safefile.Named(filepath.Join(p.Output, path), err)
}

// Write stages an output that a function writes.
func (p *Publisher) Write(path string, write func(io.Writer) error) error {
	file, err := p.Create()
	if err != nil {
		return err
	}
	if err := write(file); err != nil {
		return err
	}
	return p.Stage(path, file)
}

// Link stages sealed draws, as a second name for the same bytes where the file system allows.
func (p *Publisher) Link(path string, sealed Sealed) error {
	temporary := filepath.Join(p.Scratch(), ".part-"+rand.Text())
	if os.Link(p.PartPath(sealed), temporary) == nil {
		p.Outputs, p.staged = append(p.Outputs, Output{path, sealed.SHA256}), append(p.staged, temporary)
		return nil
	}
	part, err := os.Open(p.PartPath(sealed))
	if err != nil {
		return err
	}
	defer part.Close()
	return p.Write(path, func(w io.Writer) error {
		_, err := io.Copy(w, part)
		return err
	})
}

// Discard removes whatever has not been committed.
func (p *Publisher) Discard() {
	for _, file := range p.open {
		file.Discard()
	}
	for _, temporary := range p.staged {
		os.Remove(temporary)
	}
}

func (p *Publisher) record(ledger []Output) error {
	return safefile.Write(p.path("ledger.json"), func(w io.Writer) error { return json.NewEncoder(w).Encode(ledger) })
}

// Commit moves the staged outputs into place, in order. First it removes the earlier outputs that
// stale picks, unless they have been changed since.
func (p *Publisher) Commit(stale func(path string) bool) error {
	current := map[string]bool{}
	for _, o := range p.Outputs {
		current[o.Path] = true
	}
	if err := p.Check(slices.Sorted(maps.Keys(current))...); err != nil {
		return err
	}
	// The ledger learns of each file before it appears, so that a kill cannot disown it.
	if err := p.record(slices.Concat(p.ledger, p.Outputs)); err != nil {
		return err
	}
	ledger := slices.Clone(p.Outputs)
	for _, o := range p.ledger {
		path := filepath.Join(p.Output, o.Path)
		if current[o.Path] || !filepath.IsLocal(o.Path) {
			continue
		} else if !stale(o.Path) {
			ledger = append(ledger, o)
		} else if sum, err := safefile.Hash(path); err == nil && sum == o.SHA256 {
			if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			for dir := filepath.Dir(o.Path); dir != "." && os.Remove(filepath.Join(p.Output, dir)) == nil; {
				dir = filepath.Dir(dir)
			}
		}
	}
	for i, o := range p.Outputs {
		path := filepath.Join(p.Output, o.Path)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := os.Rename(p.staged[i], path); err != nil {
			return safefile.Named(path, err)
		}
	}
	if len(p.ledger) == 0 {
		return nil
	}
	return p.record(ledger)
}
