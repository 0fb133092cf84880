package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/faintfit/faintfit/pipeline"
)

func TestEveryExampleRuns(t *testing.T) {
	t.Parallel()
	for _, name := range pipeline.Examples() {
		d := newDesk(t, name)
		d.write(name+".yaml", strings.Replace(d.read(name+".yaml"), "simulations: 199", "simulations: 19", 1))
		d.expect(0, "run", name+".yaml")
		if page := d.read("results/" + name + "/report.html"); !strings.Contains(page, "<svg") || strings.Contains(page, "could not be drawn") {
			t.Errorf("the report of %s lacks figures", name)
		}
	}
}

// Each page is followed in a folder with the examples: a job that starts with "# NAME.yaml" is saved, and
// the lines of shell blocks that start with faintfit are run. Links must lead somewhere.
func TestTheManual(t *testing.T) {
	t.Parallel()
	blocks, links, commands := regexp.MustCompile("(?s)```(yaml|sh)\n(.*?)```"), regexp.MustCompile(`\]\(([^):#]+)[^):]*\)`), 0
	for _, page := range append(must(filepath.Glob("../../docs/*.md")), "../../README.md") {
		d, text := newDesk(t, "survey"), string(must(os.ReadFile(page)))
		if err := os.Symlink(must(os.Executable()), d.path("faintfit")); err != nil {
			t.Fatal(err)
		}
		for _, block := range blocks.FindAllStringSubmatch(text, -1) {
			first, _, _ := strings.Cut(block[2], "\n")
			if name := strings.TrimPrefix(first, "# "); block[1] == "yaml" && strings.HasSuffix(name, ".yaml") {
				d.write(name, block[2])
				d.expect(0, "validate", name)
			}
			for line := range strings.Lines(block[2]) {
				if block[1] == "sh" && strings.HasPrefix(line, "faintfit ") && (!strings.Contains(line, "slurm") || strings.Contains(line, "--dry-run")) {
					if printed, err := d.tool("sh", "-c", "PATH=$PWD:$PATH; "+line).CombinedOutput(); err != nil {
						t.Errorf("%s: %s%v\n%s", page, line, err, printed)
					}
					commands++
				}
			}
		}
		for _, link := range links.FindAllStringSubmatch(text, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), link[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
	if commands < 20 {
		t.Errorf("only %d commands were found", commands)
	}
}
