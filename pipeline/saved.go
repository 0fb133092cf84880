package pipeline

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/faintfit/faintfit/pipeline/internal/safefile"
	"github.com/faintfit/faintfit/pipeline/internal/tables"
	"github.com/faintfit/faintfit/schemas"
)

// savedPrior is what an earlier run left for one source: its draws, or a prior.
type savedPrior struct {
	draws *schemas.Draws
	prior *schemas.SavedPrior
	input schemas.Input
	// digest is of this source's share of the file alone.
	digest string
}

func (s *savedPrior) lineage() schemas.Lineage {
	if s.prior != nil {
		return s.prior.Lineage
	}
	return s.draws.Lineage
}

// fit names the fit that the draws are of.
func (s *savedPrior) fit() string {
	if all := s.lineage().Observations; len(all) > 0 {
		return all[len(all)-1].Fit
	}
	return filepath.Base(s.input.Path)
}

// savedPriors finds sources in earlier runs' files. It is safe for concurrent use.
type savedPriors struct {
	mutex sync.Mutex
	// indexes has each source's place in the latest few paths.
	indexes map[string]map[string]savedPlace
	part    *tables.Part
}

// savedPlace is a source of a part of draws, or else the text of a prior.
type savedPlace struct {
	input  *schemas.Input
	source int
	text   []byte
}

// partsIn lists the draws at a path: a part, or a folder of them.
func partsIn(path string) ([]string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	} else if !info.IsDir() {
		return []string{path}, nil
	}
	names, err := os.ReadDir(path)
	var parts []string
	for _, name := range names {
		if slices.Contains([]string{".parquet", ".arrow"}, filepath.Ext(name.Name())) && name.Name()[0] == 'p' {
			parts = append(parts, filepath.Join(path, name.Name()))
		}
	}
	if err == nil && parts == nil {
		err = fmt.Errorf("%s holds no draws; those of a fit are in the folder draws/FIT of a run's output", path)
	}
	return parts, err
}

func indexSaved(path string) (map[string]savedPlace, error) {
	paths, err := partsIn(path)
	index := map[string]savedPlace{}
	for i := 0; i < len(paths) && err == nil; i++ {
		input := &schemas.Input{Role: savedRole, Path: paths[i]}
		if input.SHA256, err = safefile.Hash(input.Path); err == nil {
			err = indexFile(input, index)
		}
	}
	return index, err
}

func indexFile(input *schemas.Input, index map[string]savedPlace) error {
	if ending := filepath.Ext(input.Path); ending != ".parquet" && ending != ".arrow" {
		text, err := os.ReadFile(input.Path)
		index[""] = savedPlace{input: input, text: text}
		return err
	}
	part, err := tables.OpenPart(input.Path)
	if errors.Is(err, tables.ErrOtherTable) {
		if tables.ReadRows(input.Path, schemas.PriorsTable(), func(row schemas.PriorRow) {
			index[row.Source] = savedPlace{input: input, text: []byte(row.YAML)}
		}) == nil {
			return nil
		}
	}
	if err != nil {
		return err
	}
	for i, s := range part.Sources {
		index[s.ID] = savedPlace{input: input, source: i}
	}
	return part.Close()
}

// read returns a source's draws or prior. Those of a run with no catalogue serve every source.
func (s *savedPriors) read(path, source string) (saved *savedPrior, err error) {
	const mostIndexes = 64
	s.mutex.Lock()
	defer s.mutex.Unlock()
	index := s.indexes[path]
	if index == nil {
		if index, err = indexSaved(path); err != nil {
			return nil, err
		}
		if s.indexes == nil || len(s.indexes) == mostIndexes {
			s.indexes = map[string]map[string]savedPlace{}
		}
		s.indexes[path] = index
	}
	place, found := index[source]
	if !found {
		if place, found = index[""]; !found {
			return nil, fmt.Errorf("%s is of a catalogue's sources, and has none with the id %q", path, source)
		}
	}
	saved, sum := &savedPrior{input: *place.input}, sha256.New()
	if place.text != nil {
		if saved.prior, err = schemas.DecodePrior(place.text); err != nil {
			return nil, fmt.Errorf("%s: %w", place.input.Path, err)
		}
		sum.Write(place.text)
	} else {
		if saved.draws, err = s.readDraws(place); err != nil {
			return nil, err
		}
		json.NewEncoder(sum).Encode(saved.draws.Lineage)
		for _, c := range append(saved.draws.Columns, schemas.Column{Values: saved.draws.LP}) {
			binary.Write(sum, binary.LittleEndian, c.Values)
		}
	}
	saved.digest = fmt.Sprintf("%x", sum.Sum(nil))
	return saved, nil
}

func (s *savedPriors) readDraws(place savedPlace) (d *schemas.Draws, err error) {
	if s.part == nil || s.part.Path != place.input.Path {
		if s.part != nil {
			s.part.Close()
		}
		if s.part, err = tables.OpenPart(place.input.Path); err != nil {
			return nil, err
		}
	}
	return s.part.Read(place.source)
}
