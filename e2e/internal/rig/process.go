package rig

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A Process is a server that a test may start and stop any number of times.
// Its methods belong to the test's goroutine.
type Process struct {
	// Env holds NAME=value pairs that are added to the environment at each start.
	Env []string
	// Ready, if set, is polled by Start until it reports true.
	Ready func() bool

	t       testing.TB
	command []string
	logFile string
	cmd     *exec.Cmd
	exited  chan struct{}
}

// NewProcess prepares a command without starting it. It is stopped when the test
// ends, and the end of its output is shown if the test failed.
func NewProcess(t testing.TB, command ...string) *Process {
	p := &Process{t: t, command: command, logFile: filepath.Join(TempDir(t), "log")}
	t.Cleanup(func() {
		p.Stop()
		if t.Failed() {
			lines := strings.Split(p.Log(), "\n")
			t.Logf("output of %s:\n%s", p.name(), strings.Join(lines[max(0, len(lines)-30):], "\n"))
		}
	})
	return p
}

func (p *Process) name() string { return filepath.Base(p.command[0]) }

// Start runs the command and waits until it is ready.
func (p *Process) Start() {
	p.t.Helper()
	if p.Running() {
		p.t.Fatalf("%s is already running", p.name())
	}
	log, err := os.OpenFile(p.logFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	Must(p.t, err)
	defer func() { Must(p.t, log.Close()) }()

	cmd, exited := exec.Command(p.command[0], p.command[1:]...), make(chan struct{})
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), p.Env...), log, log
	Must(p.t, cmd.Start())
	p.cmd, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // ExitCode reports the result.
		close(exited)
	}()
	if p.Ready == nil {
		return
	}
	Eventually(p.t, p.name()+" to start", func() bool {
		if !p.Running() {
			p.t.Fatalf("%s exited with status %d while starting", p.name(), p.ExitCode())
		}
		return p.Ready()
	})
}

// Running reports whether the process has been started and has not exited.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return p.cmd != nil
	}
}

// PID returns the id of the last process started.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// ExitCode waits for the process to exit. It returns -1 if a signal ended it.
func (p *Process) ExitCode() int {
	<-p.exited
	return p.cmd.ProcessState.ExitCode()
}

// Stop ends the process gracefully, if it is running.
func (p *Process) Stop() { p.End(syscall.SIGTERM) }

// Kill is kill -9. It does not reach the process's children.
func (p *Process) Kill() { p.End(syscall.SIGKILL) }

// End sends a signal and waits for the exit. Outliving it fails the test.
func (p *Process) End(signal syscall.Signal) {
	if !p.Running() {
		return
	}
	_ = p.cmd.Process.Signal(signal) // Fails only if it has just exited.
	select {
	case <-p.exited:
	case <-time.After(Patience):
		p.t.Errorf("%s outlived the signal %q", p.name(), signal)
		_ = p.cmd.Process.Kill()
		<-p.exited
	}
}

// Log returns all that the process has printed, over all of its starts.
func (p *Process) Log() string {
	text, _ := os.ReadFile(p.logFile) // There is no file before the first start.
	return string(text)
}

// Listening reports whether a "tcp" or "unix" address accepts a connection.
func Listening(network, address string) bool {
	conn, err := net.DialTimeout(network, address, time.Second)
	return err == nil && conn.Close() == nil
}
