package pipeline

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/faintfit/faintfit/pipeline/internal/store"
)

// Status is how far the latest run on an output folder has got.
type Status struct {
	// State is "running", "queued", "finished", "awaiting merge" or "stopped".
	State string
	Tally
	Total int
	// Left is the time that the rest will take at the present rate, or 0 if that is not known.
	Left time.Duration
}

// ReadStatus reads the status of an output folder. It disturbs no run.
func ReadStatus(output string) (*Status, error) {
	names, _ := os.ReadDir(progressFolder(output))
	var files []progressFile
	for _, name := range names {
		var p progressFile
		content, err := os.ReadFile(filepath.Join(progressFolder(output), name.Name()))
		if filepath.Ext(name.Name()) == ".json" && err == nil && json.Unmarshal(content, &p) == nil {
			files = append(files, p)
		}
	}
	if len(files) == 0 {
		return nil, UsageError{fmt.Sprintf("no run has been started in %s", output)}
	}
	// A whole run or a finished merge speaks for itself. Otherwise the shards since the last of those do.
	slices.SortFunc(files, func(a, b progressFile) int { return b.Started.Compare(a.Started) })
	if files[0].Merging && !files[0].Finished && len(files) > 1 {
		files = files[1:]
	}
	s, rate := &Status{Total: files[0].Of}, 0.0
	for i, p := range files {
		if p.Shards != files[0].Shards || i > 0 && p.Shards == 0 {
			break
		}
		s.OK, s.Unconverged, s.Failed, s.Skipped, s.Reused = s.OK+p.OK, s.Unconverged+p.Unconverged, s.Failed+p.Failed, s.Skipped+p.Skipped, s.Reused+p.Reused
		s.Failures.Merge(p.Failures)
		s.Warnings.Merge(p.Warnings)
		if elapsed := p.Updated.Sub(p.Started); !p.Finished && time.Since(p.Updated) < 15*progressInterval && elapsed > 0 {
			rate += float64(p.Done()-p.Reused) / elapsed.Seconds()
		}
	}
	switch {
	case files[0].Shards == 0 && files[0].Finished:
		s.State = "finished"
	case store.InUse(output):
		if s.State = "running"; rate > 0 {
			s.Left = time.Duration(float64(s.Total-s.Done()) / rate * float64(time.Second))
		}
	case queued(output):
		s.State = "queued"
	case s.Done() == s.Total && files[0].Shards > 0:
		s.State = "awaiting merge"
	default:
		s.State = "stopped"
	}
	return s, nil
}
