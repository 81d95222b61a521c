package config

// Flags, which replace the settings of a file.

import (
	"maps"
	"strings"
)

// Override replaces the file's settings by those that were given as flags.
func (f *File) Override(flags File) {
	if f.origins == nil {
		f.origins = origins{}
	}
	for key, values := range map[string][2]*string{
		"domain": {&f.Domain, &flags.Domain}, "ncs": {&f.NCS, &flags.NCS}, "call_agent": {&f.CallAgent, &flags.CallAgent},
		"drain_limit": {&f.DrainLimit, &flags.DrainLimit}, "media_ip": {&f.MediaIP, &flags.MediaIP}, "http": {&f.HTTP, &flags.HTTP},
		"log_format": {&f.LogFormat, &flags.LogFormat}, "log_level": {&f.LogLevel, &flags.LogLevel},
		"call_records": {&f.CallRecords, &flags.CallRecords}, "law": {&f.Law, &flags.Law}, "tone_plan": {&f.TonePlan, &flags.TonePlan},
	} {
		if *values[1] != "" {
			*values[0], f.origins[place{key: key}] = *values[1], "--"+strings.ReplaceAll(key, "_", "-")
		}
	}
	if flags.Controllers != nil {
		f.Controllers, f.origins[place{key: "controllers"}] = flags.Controllers, "--controller"
	}
	f.overrideH248(flags)
	f.overrideSIP(flags)
	f.overrideAudio(flags)
	f.overrideMonitor(flags)
	f.overrideTables("line", &f.Lines, flags.Lines)
	f.overrideTables("span", &f.Spans, flags.Spans)
}

func (f *File) overrideTables(table string, tables *[]Line, given []Line) {
	if given == nil {
		return
	}
	*tables = given
	maps.DeleteFunc(f.origins, func(p place, _ string) bool { return p.table == table })
	for i := range given {
		f.origins[place{table: table, index: i}] = "--" + table
	}
}
