package store

import (
	"bytes"
	"encoding/gob"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/faintfit/faintfit/pipeline/internal/safefile"
	"github.com/faintfit/faintfit/pipeline/internal/tables"
	"github.com/faintfit/faintfit/schemas"
)

// Sealed names the pack and the part of one fit over one block of sources.
type Sealed struct {
	ID string
	// Format and SHA256 are the part's, and are empty where there are no draws.
	Format, SHA256 string
}

// pack is stored as two frames: each record's digests, and then the pack itself.
type pack struct {
	Sealed
	Records []Record
	path    string
}

// PartPath is the path of the sealed draws.
func (s *Store) PartPath(sealed Sealed) string {
	return s.path("results", sealed.ID+"."+sealed.Format)
}

func scanPack(path string, add func(step, key Digest, place int64)) {
	index, _ := readFrame(path, 0) // a damaged pack holds nothing
	const size = len(Digest{})
	for place := int64(0); len(index) >= 2*size; place, index = place+1, index[2*size:] {
		add(Digest(index), Digest(index[size:]), place)
	}
}

func readPack(path string) (*pack, error) {
	index, err := readFrame(path, 0)
	if err != nil {
		return nil, err
	}
	payload, err := readFrame(path, headSize+int64(len(index)))
	if err != nil {
		return nil, err
	}
	p := &pack{path: path}
	return p, gob.NewDecoder(bytes.NewReader(payload)).Decode(p)
}

func (s *Store) openPack(path string) (*pack, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if i := slices.IndexFunc(s.packs, func(p *pack) bool { return p.path == path }); i >= 0 {
		return s.packs[i], nil
	}
	p, err := readPack(path)
	if err == nil {
		s.remember(p)
	}
	return p, err
}

func (s *Store) remember(p *pack) {
	s.packs = slices.DeleteFunc(s.packs, func(other *pack) bool { return other.path == p.path })
	if s.packs = append(s.packs, p); len(s.packs) > 4*mostOpen {
		s.packs = slices.Delete(s.packs, 0, 1)
	}
}

// sound reports whether a part still has the content that it was sealed with.
func (s *Store) sound(sealed Sealed) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	whole, known := s.verified[sealed.ID]
	if !known && sealed.Format != "" {
		sum, err := safefile.Hash(s.PartPath(sealed))
		whole = err == nil && sum == sealed.SHA256
		s.verified[sealed.ID] = whole
	}
	return whole || sealed.Format == ""
}

// Records returns the records of a pack.
func (s *Store) Records(sealed Sealed) ([]Record, error) {
	p, err := s.openPack(s.path("results", sealed.ID+packEnding))
	if err != nil {
		return nil, err
	}
	return p.Records, nil
}

// Seal stores one fit's entries over a block together, unless that has been done already.
func (s *Store) Seal(entries []*Entry, format string) (Sealed, error) {
	p, texts := new(pack), []string{format}
	var index []byte
	for _, e := range entries {
		step, key := e.digests()
		p.Records, index = append(p.Records, e.Record), append(append(index, step[:]...), key[:]...)
		texts = append(texts, e.Row.Status, e.Row.Message, fmt.Sprint(e.Inputs))
	}
	id := DigestOf(append(texts, string(index))...)
	p.ID = hex.EncodeToString(id[:])
	p.path = s.path("results", p.ID+packEnding)
	if old, err := s.openPack(p.path); err == nil && s.sound(old.Sealed) {
		return old.Sealed, nil
	}
	if err := s.sealDraws(p, entries, format); err != nil {
		return Sealed{}, err
	}
	var payload bytes.Buffer
	if err := gob.NewEncoder(&payload).Encode(p); err != nil {
		return Sealed{}, err
	}
	file, err := safefile.Create(s.Scratch())
	if err != nil {
		return Sealed{}, safefile.Named(p.path, err)
	}
	defer file.Discard()
	file.Write(appendFrame(appendFrame(nil, nil, index), nil, payload.Bytes()))
	if err := file.Commit(p.path); err != nil {
		return Sealed{}, err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.verified[p.ID] = true
	if len(entries) == 1 {
		s.remember(p)
	}
	return p.Sealed, nil
}

func (s *Store) sealDraws(p *pack, entries []*Entry, format string) error {
	entries = slices.DeleteFunc(slices.Clone(entries), func(e *Entry) bool { return e.Chains == 0 })
	if len(entries) == 0 {
		return nil
	}
	var columns []schemas.Column
	var sources []tables.Source
	for _, e := range entries {
		sources = append(sources, tables.Source{ID: e.Row.Source, Chains: e.Chains, Lineage: e.Lineage})
		for _, row := range e.Summary {
			if !slices.ContainsFunc(columns, func(c schemas.Column) bool { return c.Name == row.Parameter }) {
				columns = append(columns, schemas.Column{Name: row.Parameter, Unit: row.Unit})
			}
		}
	}
	p.Format = format
	file, err := safefile.Create(s.Scratch())
	if err != nil {
		return safefile.Named(s.PartPath(p.Sealed), err)
	}
	defer file.Discard()
	if err := tables.WriteDraws(file, format, columns, sources, func(i int) (*schemas.Draws, error) { return s.Draws(entries[i]) }); err != nil {
		return err
	}
	p.SHA256 = file.SHA256()
	return file.Commit(s.PartPath(p.Sealed))
}
