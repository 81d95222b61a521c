package main

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// child is set for a test that has been run again as a process of its own.
const child = "MOIPGW_TEST_CHILD"

func again(t *testing.T, environment ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(environment, child+"=1")
	return cmd
}

func TestTheGatewayOutlivesTheReaderOfItsLog(t *testing.T) {
	if os.Getenv(child) != "" {
		ctx, stop := context.WithCancel(t.Context())
		stop() // it still logs its start and its end
		syscall.Exit(run(ctx, strings.Fields("serve --line pcm:127.0.0.1:0 --ncs 127.0.0.1:0"), nil, os.Stdout, os.Stderr))
	}
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer writer.Close()
	_ = reader.Close()
	serve := again(t)
	serve.Stderr = writer
	if err := serve.Run(); err != nil {
		t.Errorf("it ended with %v", err)
	}
}

func TestTheUnitRestartsAGatewayThatHasCrashed(t *testing.T) {
	if os.Getenv(child) != "" {
		_ = syscall.Setrlimit(syscall.RLIMIT_CORE, &syscall.Rlimit{})
		go panic("crash")
		select {}
	}
	unit, err := os.ReadFile("../../packaging/moipgw.service")
	if err != nil {
		t.Fatal(err)
	}
	setting := func(name string) (values []string) {
		for _, m := range regexp.MustCompile(`(?m)^`+name+`=(.*)`).FindAllSubmatch(unit, -1) {
			values = append(values, strings.Fields(string(m[1]))...)
		}
		return values
	}
	crash := again(t, setting("Environment")...)
	said, err := crash.CombinedOutput()
	if !strings.Contains(string(said), "panic: crash") {
		t.Fatalf("it did not crash: %v\n%s", err, said)
	}
	if status := strconv.Itoa(crash.ProcessState.ExitCode()); slices.Contains(setting("RestartPreventExitStatus"), status) {
		t.Errorf("a crash gives status %s, after which the unit stays down", status)
	}
	if !slices.Equal(setting("LimitCORE"), []string{"0"}) {
		t.Error("a crash may leave a core file")
	}
}
