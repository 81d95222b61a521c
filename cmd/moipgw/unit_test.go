package main

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

func TestTheUnitRestartsAGatewayThatHasCrashed(t *testing.T) {
	const child = "MOIPGW_TEST_CRASH"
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
	crash := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	crash.Env = append(setting("Environment"), child+"=1")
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
