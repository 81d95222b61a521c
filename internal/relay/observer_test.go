package relay

import (
	"testing"

	"github.com/moipgw/moipgw/compress"
	"github.com/moipgw/moipgw/internal/v150"
)

func TestLegsThatDifferInMR1HaveTheOffRampsFormBothWays(t *testing.T) {
	onRamp := End{OnRamp: true, Connect: v150.Connect{
		ErrorControl: v150.LAPM, Compression: v150.V42bis, Directions: v150.BothDirections, TransmitDictionary: 2048, TransmitMaxString: 32,
	}}
	offRamp := End{Connect: onRamp.Connect}
	offRamp.Connect.TransmitDictionary = 512
	want := compress.Params{Algorithm: compress.V42bis, Codewords: 512, MaxString: 32}
	for _, ends := range [][2]End{{onRamp, offRamp}, {offRamp, onRamp}} {
		if form, ok := NetworkForm(ends[0], ends[1]); !ok || form != want {
			t.Errorf("from the on-ramp: %v; the form is %+v", ends[0].OnRamp, form)
		}
	}
}
