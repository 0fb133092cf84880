package main

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

const slurmConf = `ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=DIR/munge.sock
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
StateSaveLocation=DIR
SlurmdSpoolDir=DIR
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
MailProg=/bin/true
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=localhost Default=YES State=UP
`

// startSlurm starts a cluster of one node, which listens on loopback alone.
func (d *desk) startSlurm() {
	dir := must(os.MkdirTemp("", "slurm"))
	d.Cleanup(func() { os.RemoveAll(dir) })
	os.Chmod(dir, 0o755) // munged insists that everyone can reach its socket
	os.WriteFile(dir+"/slurm.conf", []byte(strings.ReplaceAll(slurmConf, "DIR", dir)), 0o644)
	d.env = append(d.env, "SLURM_CONF="+dir+"/slurm.conf")
	must(d.tool("mungekey", "-c", "-k", dir+"/munge.key").Output())
	for _, daemon := range []string{
		"munged -F --socket=DIR/munge.sock --key-file=DIR/munge.key --pid-file=DIR/munged.pid --seed-file=DIR/munge.seed --origin=127.0.0.1",
		"slurmctld -D", "slurmd -D -N localhost",
	} {
		words := strings.Fields(strings.ReplaceAll(daemon, "DIR", dir))
		c := exec.Command(words[0], words[1:]...)
		if c.Env = d.env; c.Start() != nil {
			d.Fatal("cannot start", daemon)
		}
		d.Cleanup(func() {
			c.Process.Signal(syscall.SIGTERM)
			c.Wait()
		})
		time.Sleep(time.Second)
	}
}

func TestSlurmGivesTheLocalBytesAfterATaskIsCancelled(t *testing.T) {
	d := newDesk(t, "survey")
	d.needsTools()
	d.largeSurvey(300, "draws: 1000, thin: 100")
	d.startSlurm()
	submit := func() string {
		printed := d.expect(0, "run", "big.yaml", "--output", "got", "--executor", "slurm", "--shards", "3", "--partition", "main", "--time", "10")
		return regexp.MustCompile(`job (\d+)`).FindStringSubmatch(printed)[1]
	}
	emptied := func() {
		for deadline := time.Now().Add(5 * time.Minute); len(must(d.tool("squeue", "--noheader").Output())) > 0; time.Sleep(200 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("the queue never emptied")
			}
		}
	}
	array := submit()
	contains(t, d.expect(1, "run", "big.yaml", "--output", "got", "--executor", "slurm"), "still in Slurm's queue")
	d.await("Time left", "status", "got")
	must(d.tool("scancel", array+"_1").Output())
	emptied()
	contains(t, d.expect(0, "status", "got"), "finished", "it has not been run")
	if done := strings.Count(d.read("got/fits.csv"), ",ok,"); done <= 200 || done == 300 {
		t.Errorf("%d sources were done, so the task was not cancelled midway", done)
	}
	submit()
	emptied()
	contains(t, d.read("got/logs/shard-1.log"), "already done")
	d.sameTables("got", "want")
}
