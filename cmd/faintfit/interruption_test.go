package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"
)

// largeSurvey writes big.yaml, which has more than one block of sources, and runs it undisturbed into "want".
func (d *desk) largeSurvey(sources int, sampler string) {
	catalog := "id,epoch\n"
	for n := range sources {
		catalog += fmt.Sprintf("%04d,%d\n", n, 1+n%6)
	}
	d.write("big.csv", catalog)
	d.write("big.yaml", `version: 1
catalog: big.csv
store: {draws: 20}
sampler: {`+sampler+`}
datasets: {a: {pha: example-data/campaign/epoch${epoch}.pha, band: [0.5, 8], background: none}}
models: {m: {components: {abs: {type: wabs, nH: 0.5}, pl: {type: powerlaw, index: 2}}}}
fits: {f: {datasets: [a], model: m}}
`)
	d.expect(0, "run", "big.yaml", "--output", "want")
}

// wholeOrAbsent checks that no table is half written.
func (d *desk) wholeOrAbsent(output string) {
	want := d.tables("want")
	for name, content := range d.tables(output) {
		if content != want[name] {
			d.Fatalf("%s is there, and is not whole", name)
		}
	}
}

func TestKilledRunsResumeToTheSameBytes(t *testing.T) {
	t.Parallel()
	d, rng, kills := newDesk(t, "survey"), rand.New(rand.NewPCG(1, 2)), 0
	d.largeSurvey(300, "")
	// The moments drift later, so that the run gets to its end however slow the machine is.
	for longest := 100.0; ; longest *= 1.07 {
		c := d.command("run", "big.yaml", "--output", "got")
		if err := c.Start(); err != nil {
			t.Fatal(err)
		}
		timer := time.AfterFunc(time.Duration(rng.Float64()*longest*float64(time.Millisecond)), func() { c.Process.Kill() })
		err := c.Wait()
		timer.Stop()
		if d.wholeOrAbsent("got"); err == nil {
			break
		} else if kills++; c.ProcessState.Exited() {
			t.Fatal("the resumed run failed:", err)
		}
	}
	if d.sameTables("got", "want"); kills < 3 || !strings.Contains(d.read("got/manifest.json"), `"reused": `) || strings.Contains(d.read("got/manifest.json"), `"reused": 0`) {
		t.Errorf("the run was killed %d times, or reused nothing", kills)
	}
}

// A limit on the size of files makes writes fail as a full disk does, and needs no privilege.
func TestRunsResumeAfterWritesFail(t *testing.T) {
	t.Parallel()
	d, failures := newDesk(t, "survey"), 0
	d.largeSurvey(270, "")
	for blocks := 1; ; blocks = blocks*3/2 + 1 {
		printed, err := d.tool("sh", "-c", fmt.Sprintf(`ulimit -f %d; exec "$0" run big.yaml --output got`, blocks), must(os.Executable())).CombinedOutput()
		if d.wholeOrAbsent("got"); err == nil {
			break
		}
		failures++
		contains(t, fmt.Sprint(err, string(printed)), "exit status 1", "cannot write ", "file too large")
	}
	if d.sameTables("got", "want"); failures < 10 {
		t.Errorf("only %d runs failed", failures)
	}
}

func TestRunsResumeAfterTheDiskFills(t *testing.T) {
	d, failures := newDesk(t, "survey"), 0
	d.needsTools()
	os.Mkdir(d.path("disk"), 0o777)
	if printed, err := d.tool("mount", "-t", "tmpfs", "-o", "size=16k", "tmpfs", "disk").CombinedOutput(); err != nil {
		t.Skipf("no small disk can be mounted here: %s", printed)
	}
	defer d.tool("umount", "disk").Run()
	d.largeSurvey(270, "")
	for kilobytes := 16; ; kilobytes = kilobytes * 5 / 4 {
		must(d.tool("mount", "-o", fmt.Sprintf("remount,size=%dk", kilobytes), "disk").Output())
		printed, err := d.command("run", "big.yaml", "--output", "disk/got").CombinedOutput()
		if d.wholeOrAbsent("disk/got"); err == nil {
			break
		}
		failures++
		contains(t, fmt.Sprint(err, string(printed)), "exit status 1", "no space left on device")
	}
	if d.sameTables("disk/got", "want"); failures < 10 {
		t.Errorf("only %d runs failed", failures)
	}
}

// await polls until a command's output has the wanted text.
func (d *desk) await(want string, args ...string) {
	d.Helper()
	for deadline := time.Now().Add(5 * time.Minute); ; time.Sleep(100 * time.Millisecond) {
		if printed, _ := d.command(args...).CombinedOutput(); strings.Contains(string(printed), want) {
			return
		} else if time.Now().After(deadline) {
			d.Fatalf("%q never came; the last answer was:\n%s", want, printed)
		}
	}
}

func TestInterruptStopsAFitThatWouldTakeHours(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "quasar")
	d.write("job.yaml", strings.Replace(d.read("quasar.yaml"), "chains: 3", "thin: 100000", 1))
	c := d.command("run", "job.yaml")
	if err := c.Start(); err != nil {
		t.Fatal(err)
	}
	d.await("running", "status", "job.yaml")
	contains(t, d.expect(1, "run", "job.yaml"), "another faintfit run is using it")
	c.Process.Signal(os.Interrupt)
	if c.Wait(); c.ProcessState.ExitCode() != 130 || len(d.tables("results/job")) > 0 {
		t.Errorf("it ended with %v, and left %d tables", c.ProcessState, len(d.tables("results/job")))
	}
	contains(t, d.expect(0, "status", "job.yaml"), "stopped, 0 of 1")
}
