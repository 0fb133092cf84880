package pipeline

import (
	"bytes"
	"io"
	"os"
	"runtime/debug"
	"sync"

	"github.com/faintfit/faintfit/pipeline/internal/safefile"
)

// version is set by the release script.
var version string

// Version returns faintfit's version.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == "github.com/faintfit/faintfit" && m.Version != "(devel)" && m.Version != "" {
				return m.Version
			}
		}
		return "devel"
	}
	return version
}

// buildID tells builds of one version apart, so that no result outlives the code that made it. It is
// the linker's hash near the start of the program, since hashing the whole would cost more than a fit.
var buildID = sync.OnceValue(func() string {
	path, _ := os.Executable()
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	head := make([]byte, 32<<10)
	n, _ := io.ReadFull(file, head)
	const length = 83
	for _, mark := range []string{"S\x00\x00\x00\x04\x00\x00\x00Go\x00\x00", "\xff Go build ID: \""} {
		if _, id, found := bytes.Cut(head[:n], []byte(mark)); found && len(id) >= length && bytes.Count(id[:length], []byte("/")) == 3 {
			return string(id[:length])
		}
	}
	sum, _ := safefile.Hash(path)
	return sum
})
