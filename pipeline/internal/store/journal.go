package store

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"os"
	"sync"

	"github.com/faintfit/faintfit/pipeline/internal/safefile"
	"github.com/faintfit/faintfit/schemas"
)

// The endings carry the store's format version.
const (
	journalEnding = ".journal1"
	packEnding    = ".pack1"
)

// frameHead comes before each payload in a journal or a pack.
type frameHead struct {
	Size      uint64
	Checksum  uint32
	Step, Key Digest
}

const headSize = 36

var errDamaged = errors.New("a stored result is damaged")

func appendFrame(to []byte, r *Record, payload []byte) []byte {
	head := frameHead{Size: uint64(len(payload)), Checksum: crc32.ChecksumIEEE(payload)}
	if r != nil {
		head.Step, head.Key = r.digests()
	}
	to, _ = binary.Append(to, binary.LittleEndian, head) // a frameHead has a fixed size
	return append(to, payload...)
}

func (r *Record) digests() (step, key Digest) {
	return DigestOf(r.Row.Source, r.Row.Fit), r.Key.Digest()
}

func readHead(file *os.File, offset int64) (head frameHead, err error) {
	info, err := file.Stat()
	if err == nil {
		err = binary.Read(io.NewSectionReader(file, offset, headSize), binary.LittleEndian, &head)
	}
	if err == nil && (head.Size == 0 || head.Size > uint64(info.Size()-offset-headSize)) {
		err = errDamaged
	}
	return head, err
}

// readFrame returns the checked payload at an offset.
func readFrame(path string, offset int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	head, err := readHead(file, offset)
	if err != nil {
		return nil, err
	}
	payload := make([]byte, head.Size)
	if _, err := file.ReadAt(payload, offset+headSize); err != nil || crc32.ChecksumIEEE(payload) != head.Checksum {
		return nil, errDamaged
	}
	return payload, nil
}

// scanJournal lists the frames up to the end, or to one that was cut short.
func scanJournal(path string, add func(step, key Digest, place int64)) {
	file, err := os.Open(path)
	if err != nil {
		return
	}
	defer file.Close()
	for offset := int64(0); ; {
		head, err := readHead(file, offset)
		if err != nil {
			return
		}
		add(head.Step, head.Key, offset)
		offset += headSize + int64(head.Size)
	}
}

// readJournal reads a record, and then the bits of lp and of each column in its summary.
func readJournal(path string, offset int64) (*Record, *schemas.Draws, error) {
	payload, err := readFrame(path, offset)
	if err != nil {
		return nil, nil, err
	}
	r, rest := new(Record), bytes.NewBuffer(payload)
	if err := gob.NewDecoder(rest).Decode(r); err != nil || r.Chains == 0 {
		return r, nil, err
	}
	size := rest.Len() / 8 / (len(r.Summary) + 1)
	next := func() []float64 {
		values, raw := make([]float64, size), rest.Next(8*size)
		for i := range values {
			values[i] = math.Float64frombits(binary.LittleEndian.Uint64(raw[8*i:]))
		}
		return values
	}
	d := &schemas.Draws{Source: r.Row.Source, Chains: r.Chains, LP: next(), Lineage: r.Lineage}
	for _, row := range r.Summary {
		d.Columns = append(d.Columns, schemas.Column{Name: row.Parameter, Unit: row.Unit, Values: next()})
	}
	return r, d, nil
}

// Journal takes the results of one block as they finish. It is safe for concurrent use.
type Journal struct {
	path  string
	mutex sync.Mutex
	file  *os.File
	size  int64
}

// NewJournal returns a journal, whose file is made when it is first needed.
func (s *Store) NewJournal() *Journal {
	return &Journal{path: s.path("results", rand.Text()+journalEnding)}
}

// Add appends a result. Draws is nil where none are stored.
func (j *Journal) Add(r Record, draws *schemas.Draws) (e *Entry, err error) {
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(r); err != nil {
		return nil, err
	}
	if draws != nil {
		encoded.Grow(8 * len(draws.LP) * (len(draws.Columns) + 1))
	}
	payload := encoded.Bytes()
	for i := -1; draws != nil && i < len(draws.Columns); i++ {
		values := draws.LP
		if i >= 0 {
			values = draws.Columns[i].Values
		}
		for _, v := range values {
			payload = binary.LittleEndian.AppendUint64(payload, math.Float64bits(v))
		}
	}
	frame := appendFrame(nil, &r, payload)
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if j.file == nil {
		if j.file, err = os.OpenFile(j.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
			return nil, safefile.Named(j.path, err)
		}
	}
	if _, err := j.file.WriteAt(frame, j.size); err != nil {
		return nil, safefile.Named(j.path, err)
	}
	e = &Entry{Record: r, file: j.path, place: j.size}
	j.size += int64(len(frame))
	return e, nil
}

// Close closes the journal, and removes it if all that it holds has been sealed.
func (j *Journal) Close(sealed bool) (err error) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if j.file == nil {
		return nil
	}
	if err, j.file = j.file.Close(), nil; sealed {
		return os.Remove(j.path)
	}
	return safefile.Named(j.path, err)
}
