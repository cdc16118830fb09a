package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
)

// fleet runs Meanwhile servers with default settings. Each is a process with a store of its own.
type fleet struct {
	dir     string
	running []*exec.Cmd
}

// newFleet builds the server in a temporary folder.
func newFleet(ctx context.Context) (*fleet, error) {
	dir, err := os.MkdirTemp("", "meanwhile-peers-")
	if err != nil {
		return nil, err
	}
	f := &fleet{dir: dir}

	progress("Building the server")
	build := exec.CommandContext(ctx, "go", "build", "-tags", "gms_pure_go", "-o", f.binary(),
		"github.com/meanwhiledb/meanwhile/cmd/meanwhile")
	if output, err := build.CombinedOutput(); err != nil {
		return nil, errors.Join(fmt.Errorf("%w: %s", err, output), f.close())
	}
	return f, nil
}

func (f *fleet) binary() string { return filepath.Join(f.dir, "meanwhile.exe") }

var connectLine = regexp.MustCompile(`mysql -h (\S+) -P (\d+)`)

// start starts one more server on an empty store, and waits until it prints its address.
func (f *fleet) start(ctx context.Context) (address string, _ error) {
	dataDir := filepath.Join(f.dir, strconv.Itoa(len(f.running)))
	server := exec.CommandContext(ctx, f.binary(), "serve", "--listen", "127.0.0.1:0", "--data", dataDir)
	server.Stderr = os.Stderr
	output, err := server.StdoutPipe()
	if err != nil {
		return "", err
	}
	if err := server.Start(); err != nil {
		return "", err
	}
	f.running = append(f.running, server)

	for lines := bufio.NewScanner(output); lines.Scan(); {
		if match := connectLine.FindStringSubmatch(lines.Text()); match != nil {
			return net.JoinHostPort(match[1], match[2]), nil
		}
	}
	return "", errors.New("the server did not start")
}

var peakLine = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMemory returns the highest resident memory that any server has had, from Linux's /proc.
func (f *fleet) peakMemory() string {
	peak := 0
	for _, server := range f.running {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", server.Process.Pid))
		match := peakLine.FindSubmatch(status)
		if err != nil || match == nil {
			return "not known on this system"
		}
		kilobytes, _ := strconv.Atoi(string(match[1])) // The pattern matches only digits.
		peak = max(peak, kilobytes>>10)
	}
	return fmt.Sprint(peak, " MB")
}

// close kills the servers and deletes their stores.
func (f *fleet) close() error {
	for _, server := range f.running {
		// An interrupt may have ended the server already, and Wait reports a kill as an error.
		_ = server.Process.Kill()
		_ = server.Wait()
	}
	return os.RemoveAll(f.dir)
}
