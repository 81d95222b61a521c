package config

import "testing"

func TestLoadLimitIsAPercentageOrOff(t *testing.T) {
	const refused = -1
	for text, want := range map[string]float64{
		"": 0.5, "75%": 0.75, "100 %": 1, "Off": 0, "0%": refused, "101%": refused, "50": refused, "0.5": refused, "half": refused,
	} {
		var c Config
		err := File{LoadLimit: text}.checkLoad(&c)
		if (err != nil) != (want == refused) || err == nil && c.LoadLimit != want {
			t.Errorf("%q gives %v, %v", text, c.LoadLimit, err)
		}
	}
}
