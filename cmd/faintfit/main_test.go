package main

import (
	"bytes"
	"context"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// asProgram makes the test binary act as faintfit, so that tests can run it, signal it and kill it.
const asProgram = "FAINTFIT_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	os.Exit(m.Run())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// desk is a working folder that starts with the built-in examples.
type desk struct {
	*testing.T
	dir string
	env []string
}

func newDesk(t *testing.T, examples ...string) *desk {
	d := &desk{t, t.TempDir(), append(os.Environ(), asProgram+"=1")}
	for _, name := range examples {
		d.expect(0, "init", "--example", name)
	}
	return d
}

func (d *desk) tool(name string, args ...string) *exec.Cmd {
	c := exec.CommandContext(d.Context(), name, args...)
	c.Dir, c.Env = d.dir, d.env
	return c
}

func (d *desk) command(args ...string) *exec.Cmd { return d.tool(must(os.Executable()), args...) }

// expect runs faintfit, checks its exit code, and returns all that it printed.
func (d *desk) expect(code int, args ...string) string {
	d.Helper()
	c := d.command(args...)
	printed, err := c.CombinedOutput()
	if c.ProcessState.ExitCode() != code {
		d.Fatalf("faintfit %s: %v, want exit code %d\n%s", strings.Join(args, " "), err, code, printed)
	}
	return string(printed)
}

func (d *desk) path(name string) string { return filepath.Join(d.dir, name) }
func (d *desk) read(name string) string { return string(must(os.ReadFile(d.path(name)))) }

func (d *desk) write(name, content string) {
	if err := os.WriteFile(d.path(name), []byte(content), 0o666); err != nil {
		d.Fatal(err)
	}
}

// tables maps each output but the manifest, which has times, to its content.
func (d *desk) tables(output string) map[string]string {
	files := map[string]string{}
	fs.WalkDir(os.DirFS(d.path(output)), ".", func(name string, entry fs.DirEntry, err error) error {
		if name == ".faintfit" || name == "logs" {
			return fs.SkipDir
		} else if err == nil && !entry.IsDir() && name != "manifest.json" {
			files[name] = d.read(filepath.Join(output, name))
		}
		return nil
	})
	return files
}

func (d *desk) sameTables(output, want string) {
	if d.Helper(); !maps.Equal(d.tables(output), d.tables(want)) || len(d.tables(want)) < 5 {
		d.Errorf("the tables in %s are not those in %s", output, want)
	}
}

func contains(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in:\n%.2000s", want, text)
		}
	}
}

func TestExitCodes(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "quasar")
	job := "report: false\n" + strings.Replace(d.read("quasar.yaml"), "method: gibbs, chains: 3", "", 1)
	for _, c := range []struct {
		code           int
		from, to, want string
	}{
		{0, "", "", "Fits: 1 ok"}, {1, "quasar.pha", "gone.pha", "gone.pha: no such file"},
		{2, "theta", "thet", `did you mean "theta"?`}, {3, "sampler: {", "sampler: {draws: 20", "not converged"},
	} {
		d.write("job.yaml", strings.Replace(job, c.from, c.to, 1))
		contains(t, d.expect(c.code, "run", "job.yaml"), c.want)
	}
	for _, args := range []string{
		"run", "run gone.yaml", "run job.yaml --nonsense", "rnu", "run job.yaml --shard 0/2", "run job.yaml --partition x", "run job.yaml --executor pbs", "run job.yaml --jobs -1",
		"predict job.yaml --fit x", "predict job.yaml --set pl.indx=2", "predict job.yaml --set pl.index", "counts 1.5 1 1", "init", "init --example x", "status nowhere",
		"init example-data/quasar.pha", "export results/job --format xml", "report job.yaml --source 1", "run example-data/quasar.pha",
	} {
		contains(t, d.expect(2, strings.Fields(args)...), "error: ")
	}
	contains(t, d.expect(1, "inspect", "job.yaml"), "job.yaml: ")
}

func TestCounts(t *testing.T) {
	var out bytes.Buffer
	execute(context.Background(), []string{"counts", "1", "48", "24"}, &out, &out)
	execute(context.Background(), []string{"counts", "1", "48", "24", "--gamma", "4,1", "--method", "gibbs"}, &out, &out)
	contains(t, out.String(), "mean: 1.33784", "90% interval: 0.07696", "to 3.825", "mean: 2.2", "effective draws")
}

func TestEveryCommandHasExamplesAndCompletes(t *testing.T) {
	d := newDesk(t)
	commands := 0
	for line := range strings.Lines(d.expect(0, "__complete", "")) {
		if name, _, described := strings.Cut(line, "\t"); described && name != "help" && name != "completion" {
			commands++
			contains(t, d.expect(0, name, "--help"), "Examples:\n", "faintfit "+name)
		}
	}
	if commands != 14 {
		t.Errorf("%d commands were listed", commands)
	}
	contains(t, d.expect(0, "completion", "bash")+d.expect(0, "__complete", "init", "--example", ""), "complete -o", "alpha-tra")
}

func TestOneJobOrTwoGiveTheSameBytes(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "campaign")
	d.expect(0, "run", "campaign.yaml", "--jobs", "1", "--output", "one")
	d.expect(0, "run", "campaign.yaml", "--jobs", "2", "--output", "two")
	d.sameTables("one", "two")
}
