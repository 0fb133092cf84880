package main

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// needsTools skips a test that needs root and the programs which .ci/run installs. It returns the folder of the npm packages.
func (d *desk) needsTools() string {
	if os.Getenv("FAINTFIT_TOOLS") == "" {
		d.Skip("this test is run by .ci/run")
	}
	return os.Getenv("FAINTFIT_TOOLS")
}

const readTable = `
import { readFileSync } from "node:fs";
import { parquetMetadata, parquetReadObjects } from "hyparquet";
import { tableFromIPC } from "apache-arrow";
const bytes = readFileSync(process.argv[1]), file = bytes.buffer.slice(bytes.byteOffset, bytes.byteOffset + bytes.length);
let rows, version;
if (process.argv[1].endsWith(".arrow")) {
  const table = tableFromIPC(bytes);
  [rows, version] = [table.toArray().map(row => row.toJSON()), table.schema.metadata.get("faintfit.format_version")];
} else {
  [rows, version] = [await parquetReadObjects({ file }), parquetMetadata(file).key_value_metadata.find(e => e.key === "faintfit.format_version").value];
}
console.log(JSON.stringify([[version], Object.keys(rows[0]), ...rows.map(row => Object.values(row).map(v => String(v ?? "")))]));
`

func TestIndependentReadersSeeTheSameTables(t *testing.T) {
	d := newDesk(t, "survey")
	packages := d.needsTools()
	d.expect(0, "run", "survey.yaml", "--output", "out")
	d.write("survey.yaml", strings.Replace(d.read("survey.yaml"), "draws: 100", "draws: 100, format: arrow", 1))
	d.expect(0, "run", "survey.yaml", "--output", "ipc")
	draws := d.expect(0, "export", "out")
	for name, text := range map[string]string{
		"out/summary.parquet": d.read("out/summary.csv"), "out/fits.parquet": d.read("out/fits.csv"),
		"out/draws/agn/part-00000.parquet": draws, "ipc/draws/agn/part-00000.arrow": draws,
	} {
		node := d.tool("node", "--input-type=module", "--eval", readTable, d.path(name))
		node.Dir, node.Stderr = packages, os.Stderr
		var got [][]string
		if err := json.Unmarshal(must(node.Output()), &got); err != nil {
			t.Fatal(err)
		}
		same := func(a, b string) bool {
			x, err := strconv.ParseFloat(a, 64)
			y, _ := strconv.ParseFloat(b, 64)
			return a == b || err == nil && x == y
		}
		want := must(csv.NewReader(strings.NewReader(text)).ReadAll())
		if got[0][0] != "1" || got[2][0] != "0123456701" || !slices.EqualFunc(got[1:], want, func(a, b []string) bool { return slices.EqualFunc(a, b, same) }) {
			t.Errorf("%s starts %v, want %v", name, got[:3], want[:2])
		}
	}
}

func TestWrittenFITSFilesPassFitsverify(t *testing.T) {
	d := newDesk(t, "quasar")
	d.needsTools()
	d.expect(0, "run", "quasar.yaml")
	d.expect(0, "export", "--output", "draws.fits")
	d.expect(0, "simulate", "quasar.yaml", "--count", "2", "--set", "pl.norm=1e-3")
	files := slices.Concat(must(filepath.Glob(d.path("simulated/*.pha"))), must(filepath.Glob(d.path("example-data/[qs]*.[apr]*"))), []string{"draws.fits"})
	if printed, err := d.tool("fitsverify", files...).CombinedOutput(); err != nil || len(files) != 9 {
		t.Errorf("%d files: %v\n%s", len(files), err, printed)
	}
}

func TestATerminalGetsABarAndColourUnlessRefused(t *testing.T) {
	d := newDesk(t, "survey")
	d.needsTools()
	for refusal, coloured := range map[string]bool{"NO_COLOR=": true, "NO_COLOR=1": false} {
		printed := string(must(d.tool("script", "-qec", "TERM=xterm "+refusal+" '"+must(os.Executable())+"' run survey.yaml", os.DevNull).Output()))
		if contains(t, printed, "====] 12/12 fits"); strings.Contains(printed, "\x1b[33m") != coloured {
			t.Errorf("with %s it printed %q", refusal, printed)
		}
	}
}
