package main

import (
	"cmp"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/faintfit/faintfit/pipeline"
	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/load"
)

func (t *terminal) initCommand() *cobra.Command {
	var o pipeline.InitOptions
	var example string
	c := &cobra.Command{
		Use: "init PHA...", Short: "Write a job for some spectra, or a built-in example",
		Example: "  faintfit init source.pha\n  faintfit init source.pha --rmf xrt.rmf --arf xrt.arf --output xrt.yaml\n  faintfit init --example alpha-tra",
		RunE: func(_ *cobra.Command, spectra []string) (err error) {
			var remarks []string
			switch {
			case (example == "") == (len(spectra) == 0):
				return usage("give either spectra, or --example with one of: %s", strings.Join(pipeline.Examples(), ", "))
			case example != "":
				o.File = cmp.Or(o.File, example+".yaml")
				err = pipeline.InitExample(example, o)
			default:
				o.File = cmp.Or(o.File, "job.yaml")
				remarks, err = pipeline.Init(spectra, o)
			}
			if t.remark("warning", yellow, remarks...); err == nil {
				t.print("Wrote %s. Run it with: faintfit run %[1]s", o.File)
			}
			return err
		},
	}
	f := c.Flags()
	f.StringVarP(&o.File, "output", "o", "", "job file to write (default: job.yaml, or the example's name)")
	f.StringVar(&example, "example", "", "a built-in example with its simulated data: "+strings.Join(pipeline.Examples(), ", "))
	f.StringVar(&o.RMF, "rmf", "", "response matrix (default: the header's)")
	f.StringVar(&o.ARF, "arf", "", "effective area (default: the header's)")
	f.BoolVar(&o.Force, "force", false, "replace files that are there")
	offer(c, "example", pipeline.Examples()...)
	return c
}

func (t *terminal) inspectCommand() *cobra.Command {
	return &cobra.Command{
		Use: "inspect FILE...", Short: "Say what a PHA, ARF, RMF or table model holds, links to, and has that is odd",
		Example: "  faintfit inspect source.pha", Args: cobra.MinimumNArgs(1),
		RunE: func(_ *cobra.Command, paths []string) (outcome error) {
			for _, path := range paths {
				facts, err := load.Inspect(path)
				var rows [][]string
				for _, fact := range facts {
					rows = append(rows, []string{fact.Label, fact.Text})
				}
				if rows != nil {
					t.print("%s", path)
					t.table(rows)
				}
				if err != nil {
					t.fail(err)
					outcome = exitFailed
				}
			}
			return outcome
		},
	}
}

func (t *terminal) schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use: "schema", Short: "Print the JSON Schema of job files, for editors", Example: "  faintfit schema > faintfit.schema.json", Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			_, err := t.out.Write(pipeline.Schema())
			return err
		},
	}
}

func (t *terminal) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version", Example: "  faintfit version", Args: cobra.NoArgs,
		Run: func(*cobra.Command, []string) {
			t.print("faintfit %s (format %d, %s, %s/%s)", pipeline.Version(), schemas.FormatVersion, runtime.Version(), runtime.GOOS, runtime.GOARCH)
		},
	}
}
