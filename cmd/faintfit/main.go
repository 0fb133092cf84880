// Command faintfit fits low-count X-ray spectra, as a YAML job describes.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/faintfit/faintfit/pipeline"
	"github.com/faintfit/faintfit/schemas"
)

// exitCode is an error that has been reported already.
type exitCode int

const (
	exitFailed      exitCode = 1
	exitUsage       exitCode = 2
	exitUnconverged exitCode = 3
	exitInterrupted exitCode = 130
)

func (c exitCode) Error() string { return fmt.Sprintf("exit code %d", int(c)) }

func main() {
	ballast := paceCollector()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() {
		// Every output appears by a rename, so a step that is slow to stop can be left behind.
		stop()
		time.Sleep(time.Second)
		os.Exit(int(exitInterrupted))
	})
	code := execute(ctx, os.Args[1:], os.Stdout, os.Stderr)
	runtime.KeepAlive(ballast)
	os.Exit(code)
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	t := &terminal{out: stdout, err: stderr}
	root := &cobra.Command{
		Use: "faintfit", Short: "Bayesian fitting of low-count X-ray spectra", Version: pipeline.Version(), SilenceErrors: true, SilenceUsage: true,
		Long: "faintfit fits low-count X-ray spectra, as a YAML job describes, and writes their posteriors as tables and a report.\n\n" +
			"Exit codes: 0 all well; 1 a fit or source failed; 2 bad job or usage; 3 finished, but something is unconverged.",
		Example: "  faintfit init source.pha && faintfit run job.yaml\n  faintfit init --example alpha-tra && faintfit run alpha-tra.yaml",
	}
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	root.AddCommand(t.runCommand(), t.mergeCommand(), t.validateCommand(), t.planCommand(), t.statusCommand(), t.reportCommand(),
		t.predictCommand(), t.simulateCommand(), t.exportCommand(), t.countsCommand(), t.initCommand(), t.inspectCommand(), t.schemaCommand(), t.versionCommand())
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(ctx)
	code := exitFailed
	switch {
	case err == nil:
		return 0
	case errors.As(err, &code):
		return int(code)
	case errors.Is(err, context.Canceled):
		t.say("stopped; what was finished is kept, and the same command goes on from there")
		return int(exitInterrupted)
	case !started:
		t.fail(fmt.Errorf("%w\nSee `%s --help`", err, command.CommandPath()))
		return int(exitUsage)
	case errors.As(err, new(schemas.Faults)) || errors.As(err, new(pipeline.UsageError)):
		code = exitUsage
	}
	t.fail(err)
	return int(code)
}

func usage(format string, args ...any) error {
	return pipeline.UsageError{Message: fmt.Sprintf(format, args...)}
}

// jobCommand completes a command whose one argument is a job file.
func jobCommand(c *cobra.Command, run func(c *cobra.Command, job *pipeline.Job) error) *cobra.Command {
	c.Args, c.ValidArgsFunction = cobra.ExactArgs(1), completeJobs
	c.RunE = func(c *cobra.Command, args []string) error {
		job, err := pipeline.Open(args[0])
		if err != nil {
			return err
		}
		return run(c, job)
	}
	return c
}

var completeJobs = cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt)

// offer gives a flag's values to the shell's completion.
func offer(c *cobra.Command, flag string, choices ...string) {
	c.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}
