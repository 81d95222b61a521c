// Package audio is the Base and Advanced Audio Packages of ITU-T J.175 (BAU and
// AAU): the syntax of their signals and events, and the [Dialogue] by which digits
// or speech are collected. It holds no sound, does no I/O and reads no clock.
package audio

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/moipgw/moipgw/callcontrol/internal/digitmap"
)

// Kind is one of the signals of Table 4.
type Kind uint8

// The signals pa, pc, pr and ma.
const (
	Play Kind = 1 << iota
	Collect
	Record
	Manage
)

// Prompt is one of an operation's announcements.
type Prompt uint8

// The prompts. The announcement of Play is its Initial one.
const (
	Initial Prompt = iota
	Reprompt
	NoInput // after no digits, or no speech
	Failure
	Success
)

// Forever is the Iterations of an announcement that repeats until it is stopped.
const Forever = -1

// Operation is a signal with its parameters (7.3.4 and 7.4.7), and the defaults of
// those that were left out.
type Operation struct {
	Kind Kind
	// Prompts is indexed by Prompt. One that was not given is nil.
	Prompts [Success + 1][]Segment
	// Offset is where the Initial prompt starts: from its end, if it is negative.
	Offset     time.Duration
	Iterations int
	// Interval separates the iterations, and Duration, unless it is zero, bounds them.
	Interval, Duration time.Duration
	// Speed is a percentage of the normal one, and Volume is in decibels.
	Speed, Volume int

	// Recording is the URI to record to, or empty for the server to choose.
	Recording string
	Append    bool
	// Persistent is nil unless it was given. With Manage it is the default for the rest of the call.
	Persistent *bool

	// The rest of Manage. Each is empty or nil unless it was given.
	Delete, Restore        string
	Overridden, Overriding string
	Gain                   *int // in decibels
	Mute                   *bool
	// Lecturer is the one connection to be heard, or zero for all.
	Lecturer *uint64

	uninterruptible, clearDigits                 bool
	attempts                                     int
	digits, restartKey, reinputKey, returnKey    digitmap.Map
	firstDigit, interDigit, critical, extraDigit time.Duration
	preSpeech, postSpeech, recordingLength       time.Duration
}

// The units of the parameters.
const (
	timerUnit  = 100 * time.Millisecond
	offsetUnit = 10 * time.Millisecond
)

// Our limits on them.
const (
	maxTime            = 24 * time.Hour
	maxCount           = 1_000_000
	minSpeed, maxSpeed = 50, 200
	minGain, maxGain   = -60, 24
	maxDigitMap        = 2048

	// maxRecording is the longest speech that is recorded, whatever rlt says.
	maxRecording = 30 * time.Minute
)

// parameter is a row of Tables 5 and 13.
type parameter struct {
	kinds Kind
	read  func(o *Operation, value string) error
}

const (
	dialogues = Collect | Record
	plays     = Play | dialogues
)

var parameters = map[string]parameter{
	"an":  {Play, prompt(Initial)},
	"ip":  {dialogues, prompt(Initial)},
	"rp":  {dialogues, prompt(Reprompt)},
	"nd":  {Collect, prompt(NoInput)},
	"ns":  {Record, prompt(NoInput)},
	"fa":  {dialogues, prompt(Failure)},
	"sa":  {dialogues, prompt(Success)},
	"off": {plays, (*Operation).readOffset},
	"ni":  {dialogues, func(o *Operation, v string) error { return boolean(&o.uninterruptible, v) }},
	"it":  {Play, (*Operation).readIterations},
	"iv":  {Play, func(o *Operation, v string) error { return timer(&o.Interval, v, 0) }},
	"du":  {Play, func(o *Operation, v string) error { return timer(&o.Duration, v, 1) }},
	"sp":  {plays, (*Operation).readSpeed},
	"vl":  {plays, func(o *Operation, v string) error { return number(&o.Volume, v, minGain, maxGain) }},
	"cb":  {dialogues, func(o *Operation, v string) error { return boolean(&o.clearDigits, v) }},
	"dm":  {dialogues, func(o *Operation, v string) error { return keys(&o.digits, v) }},
	"fdt": {Collect, func(o *Operation, v string) error { return timer(&o.firstDigit, v, 0) }},
	"idt": {dialogues, func(o *Operation, v string) error { return timer(&o.interDigit, v, 0) }},
	"ict": {dialogues, func(o *Operation, v string) error { return timer(&o.critical, v, 0) }},
	"edt": {Collect, func(o *Operation, v string) error { return timer(&o.extraDigit, v, 0) }},
	"prt": {Record, func(o *Operation, v string) error { return timer(&o.preSpeech, v, 0) }},
	"pst": {Record, func(o *Operation, v string) error { return timer(&o.postSpeech, v, 1) }},
	"rlt": {Record, (*Operation).readLength},
	"rsk": {dialogues, func(o *Operation, v string) error { return keys(&o.restartKey, v) }},
	"rik": {dialogues, func(o *Operation, v string) error { return keys(&o.reinputKey, v) }},
	"rtk": {dialogues, func(o *Operation, v string) error { return keys(&o.returnKey, v) }},
	"na":  {dialogues, func(o *Operation, v string) error { return number(&o.attempts, v, 1, maxCount) }},
	"ap":  {Record, func(o *Operation, v string) error { return boolean(&o.Append, v) }},
	"rid": {Record, (*Operation).readRecording},
	// Table 5 gives rpa to ma, and its definition to pr.
	"rpa": {Record | Manage, func(o *Operation, v string) error { o.Persistent = new(bool); return boolean(o.Persistent, v) }},
	"dpa": {Manage, func(o *Operation, v string) error { return identifiers(v, &o.Delete) }},
	"pv":  {Manage, func(o *Operation, v string) error { o.Gain = new(int); return number(o.Gain, v, minGain, maxGain) }},
	"mt":  {Manage, func(o *Operation, v string) error { o.Mute = new(bool); return boolean(o.Mute, v) }},
	"lm":  {Manage, (*Operation).readLecturer},
	"oa":  {Manage, func(o *Operation, v string) error { return identifiers(v, &o.Overridden, &o.Overriding) }},
	"ra":  {Manage, func(o *Operation, v string) error { return identifiers(v, &o.Restore) }},
}

// Parse reads what is between a signal's parentheses. Its error is an [*Error].
func Parse(kind Kind, text string) (*Operation, error) {
	o := &Operation{
		Kind: kind, Iterations: 1, Interval: time.Second, Speed: 100, attempts: 1,
		firstDigit: 5 * time.Second, interDigit: 5 * time.Second, critical: 3 * time.Second,
		preSpeech: 3 * time.Second, postSpeech: 5 * time.Second, recordingLength: maxRecording,
	}
	items, err := splitParameters(text)
	if err != nil {
		return nil, err
	}
	var seen []string
	for _, item := range items {
		name, value, assigned := strings.Cut(item, "=")
		name, value = strings.ToLower(trim(name)), trim(value)
		switch p, known := parameters[name]; {
		case !assigned:
			return nil, Errorf(IllegalSyntax, "", "a parameter has no name")
		case !known:
			return nil, Errorf(IllegalSyntax, name, "there is no such parameter")
		case p.kinds&kind == 0 || slices.Contains(seen, name):
			return nil, Errorf(InconsistentParameter, name, "the parameter is repeated, or is another signal's")
		case value == "":
			return nil, Errorf(MissingParameter, name, "the parameter has no value")
		default:
			if e, failed := errors.AsType[*Error](p.read(o, value)); failed {
				if e.Item == "" {
					e.Item = name
				}
				return nil, e
			}
		}
		seen = append(seen, name)
	}
	if err := o.complete(len(seen)); err != nil {
		return nil, err
	}
	return o, nil
}

// splitParameters cuts at each space that a name and "=" follow. The examples
// have spaces within a value too, such as between selectors.
func splitParameters(text string) ([]string, error) {
	if text = strings.Join(strings.Fields(text), " "); text == "" {
		return nil, nil
	}
	items, balanced := splitOutside(text, func(rest string) bool {
		if rest[0] != ' ' || strings.IndexByte("?&", text[len(text)-len(rest)-1]) >= 0 {
			return false
		}
		after := strings.TrimLeftFunc(rest[1:], func(r rune) bool { return 'a' <= r|0x20 && r|0x20 <= 'z' })
		return len(after) < len(rest)-1 && strings.HasPrefix(strings.TrimPrefix(after, " "), "=")
	})
	if !balanced {
		return nil, Errorf(IllegalSyntax, "", "the brackets or quotes do not pair")
	}
	return items, nil
}

// Without a digit map, Collect takes one key, or as many as come before the return key.
var (
	oneKey, _  = digitmap.Parse("[0-9*#]")
	anyKeys, _ = digitmap.Parse("[0-9*#].T")
)

// complete checks the parameters against each other.
func (o *Operation) complete(given int) error {
	switch {
	case o.Kind == Play && o.Prompts[Initial] == nil:
		return Errorf(MissingParameter, "an", "there is nothing to play")
	case o.Kind == Manage && given == 0:
		return Errorf(MissingParameter, "", "there is nothing to do")
	case o.Offset != 0 && (len(o.Prompts[Initial]) != 1 || o.Prompts[Initial][0].URI == ""):
		return Errorf(InvalidOffset, "off", "an offset needs a single physical segment")
	case o.Append && o.Recording == "":
		return Errorf(InconsistentParameter, "ap", "appending needs the recording's identifier")
	case o.Kind != Collect || o.digits != nil:
	case o.returnKey == nil:
		o.digits = oneKey
	default:
		o.digits, o.critical = anyKeys, o.interDigit
	}
	return nil
}

func prompt(p Prompt) func(*Operation, string) error {
	return func(o *Operation, value string) (err error) {
		o.Prompts[p], err = ParseSegments(value)
		return err
	}
}

func (o *Operation) readOffset(value string) error {
	var n int
	err := number(&n, value, -int(maxTime/offsetUnit), int(maxTime/offsetUnit))
	o.Offset = time.Duration(n) * offsetUnit
	return err
}

func (o *Operation) readIterations(value string) error {
	if value == "-1" {
		o.Iterations = Forever
		return nil
	}
	return number(&o.Iterations, value, 1, maxCount)
}

// readSpeed takes a difference, as 7.3.4 defines it, or a percentage with no sign,
// as in the example of 7.3.11.
func (o *Operation) readSpeed(value string) error {
	if err := number(&o.Speed, value, minSpeed-100, maxSpeed); err != nil {
		return err
	}
	if value[0] == '+' || o.Speed < minSpeed {
		o.Speed += 100
	}
	if o.Speed > maxSpeed {
		return Errorf(OutOfRange, "", "the speed is above %d%%", maxSpeed)
	}
	return nil
}

func (o *Operation) readLength(value string) error {
	if value == "-1" {
		return nil
	}
	err := timer(&o.recordingLength, value, 1)
	o.recordingLength = min(o.recordingLength, maxRecording)
	return err
}

func (o *Operation) readRecording(value string) error {
	if value == "$" {
		return nil
	}
	return identifiers(value, &o.Recording)
}

func (o *Operation) readLecturer(value string) (err error) {
	if o.Lecturer = new(uint64); strings.EqualFold(value, "off") {
		return nil
	}
	if *o.Lecturer, err = strconv.ParseUint(value, 16, 64); err != nil || *o.Lecturer == 0 {
		return Errorf(IllegalSyntax, "", "the value is neither off nor a connection")
	}
	return nil
}

// identifiers reads plain URIs. The grammar does not say what separates two.
func identifiers(value string, uris ...*string) error {
	fields := strings.Fields(strings.ReplaceAll(value, ",", " "))
	if len(fields) != len(uris) {
		return Errorf(IllegalSyntax, "", "the parameter takes %d identifiers", len(uris))
	}
	for i, field := range fields {
		if *uris[i] = unquote(field); *uris[i] == "" || !isURI(*uris[i]) || strings.Contains(field, "?") {
			return Errorf(IllegalSyntax, "", "the identifier is not a URI without a query")
		}
	}
	return nil
}

func number(n *int, value string, least, most int) error {
	wide, err := strconv.ParseInt(value, 10, 32)
	switch *n = int(wide); {
	case errors.Is(err, strconv.ErrSyntax):
		return Errorf(IllegalSyntax, "", "the value is not a number")
	case *n < least || *n > most:
		return Errorf(OutOfRange, "", "the value is not from %d to %d", least, most)
	}
	return nil
}

func timer(d *time.Duration, value string, least int) error {
	var n int
	err := number(&n, value, least, int(maxTime/timerUnit))
	*d = time.Duration(n) * timerUnit
	return err
}

func boolean(b *bool, value string) error {
	if *b = strings.EqualFold(value, "true"); !*b && !strings.EqualFold(value, "false") {
		return Errorf(IllegalSyntax, "", "the value is neither true nor false")
	}
	return nil
}

func keys(m *digitmap.Map, value string) (err error) {
	if len(value) > maxDigitMap || strings.ContainsAny(value, "ABCDabcd") {
		return Errorf(InvalidDigitMap, "", "a digit map has at most %d octets, and no keys but 0-9, * and #", maxDigitMap)
	}
	if *m, err = digitmap.Parse(squeeze(unquote(value))); err != nil {
		return Errorf(InvalidDigitMap, "", "the digit map cannot be read")
	}
	return nil
}
