// Package realdata finds the real spectra and reference values that tests use. They are not part of the project.
package realdata

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Path returns a path inside the folder `shared` beside the checkout. Without that folder it skips the test, or fails it in CI.
func Path(t testing.TB, name string) string {
	_, here, _, _ := runtime.Caller(0)
	path := filepath.Join(here, "../../../../shared", name)
	if _, err := os.Stat(path); err != nil && os.Getenv("CI") != "" {
		t.Fatal("CI must have the real data:", err)
	} else if err != nil {
		t.Skip("the real data are not here")
	}
	return path
}
