package gateway_test

import (
	"testing"
	"time"

	"github.com/moipgw/moipgw/modems"
)

// A set that grows has met a table or a back-pointer that needs its cold tag.
func TestAWorkingSetIsTheCallsOwnAndEndsWithIt(t *testing.T) {
	for modulation, mostKiB := range map[modems.Modulation]int{modems.V22bis: 24, modems.V32bis: 32, modems.V34: 34, modems.V90: 48, modems.V92: 64} {
		t.Run(modulation.String(), func(t *testing.T) {
			t.Parallel()
			call, _ := relayed(t, modulation)
			for side := range call.Ends {
				if kib := call.Endpoint(side).WorkingSet() >> 10; kib < 12 || kib > mostKiB {
					t.Errorf("gateway %d asks for %d KiB, want 12 to %d", side, kib, mostKiB)
				}
			}
			if err := call.Delete(0); err != nil {
				t.Fatal(err)
			}
			if runFor(call, 100*time.Millisecond); call.Endpoint(0).WorkingSet() != 0 {
				t.Error("an idle line still asks for its last call's memory")
			}
		})
	}
}
