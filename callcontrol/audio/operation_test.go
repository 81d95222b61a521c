package audio

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestSegments(t *testing.T) { // J.175, 7.3.7, 7.3.8 and 7.4.9
	for text, want := range map[string][]Segment{
		"file://ann798, 5":                       {{URI: "file://ann798"}, {URI: "5"}},
		"VB(Mny, USD, 1153)?lang=english&a=b":    {{Variable: Variable{"mny", "usd", "1153"}, Query: "lang=english&a=b"}},
		"vb(ton,L,ci(1942,3036619100,Cable Co))": {{Variable: Variable{"ton", "l", "ci(1942,3036619100,Cable Co)"}}},
		"vb(ton,SL,(D/1,D/5)),x":                 {{Variable: Variable{"ton", "sl", "(D/1,D/5)"}}, {URI: "x"}},
		"http://h/hello <3999, 10151998>":        {{URI: "http://h/hello", Values: []string{"3999", "10151998"}}},
		"file://ann4?lang=eng<101599>":           {{URI: "file://ann4", Query: "lang=eng", Values: []string{"101599"}}},
		"file://a?lang=dan& gender=female":       {{URI: "file://a", Query: "lang=dan&gender=female"}},
		`"http://h/a,b"`:                         {{URI: "http://h/a,b"}},
	} {
		o, err := Parse(Play, "an="+text+" it=2")
		if err != nil || !reflect.DeepEqual(o.Prompts[Initial], want) || o.Iterations != 2 {
			t.Errorf("%s: got %+v, %v; want %+v", text, o, err, want)
		}
	}
}

func TestParameters(t *testing.T) {
	o, _ := Parse(Play, "AN = x\tit=-1 iv=20 du=600 vl=-5 off=-150")
	if got, want := fmt.Sprint(o.Iterations, o.Interval, o.Duration, o.Volume, o.Offset), "-1 2s 1m0s -5 -1.5s"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	for value, want := range map[string]int{"90": 90, "-10": 90, "+10": 110, "10": 110, "+60": 160, "0": 100, "200": 200} {
		if o, err := Parse(Play, "an=x sp="+value); err != nil || o.Speed != want {
			t.Errorf("sp=%s: got %+v, %v; want %d", value, o, err, want)
		}
	}
	for _, pair := range []string{"file://a,file://b", "file://a file://b"} {
		o, _ = Parse(Manage, "oa="+pair+" pv=-2 mt=TRUE lm=1f dpa=c ra=d rpa=true")
		got := fmt.Sprintln(o.Overridden, o.Overriding, *o.Gain, *o.Mute, *o.Lecturer, o.Delete, o.Restore, *o.Persistent)
		if want := "file://a file://b -2 true 31 c d true\n"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

var refusals = []struct {
	kind       Kind
	text, want string
}{
	{Play, "", "626,an"}, {Play, "an=", "626,an"}, {Manage, "", "626"},
	{Play, "file://x", "600"}, {Play, "an=x zz=1", "600,zz"}, {Play, "an=x<1", "600"}, {Play, "an=x,,y", "600,an"},
	{Play, "an=a b", "600,an"}, {Play, "an=vb(num,crd,1)x", "600,vb"}, {Play, "an=vb(num)", "606,num"},
	{Play, "an=x an=y", "627,an"}, {Play, "an=x dm=x", "627,dm"}, {Record, "ap=true rid=$", "627,ap"},
	{Play, "an=x it=0", "628,it"}, {Play, "an=x sp=-51", "628,sp"}, {Play, "an=x sp=+101", "628,sp"}, {Play, "an=x vl=25", "628,vl"},
	{Collect, "fdt=" + strings.Repeat("9", 32), "628,fdt"}, {Play, "an=x" + strings.Repeat(",x", maxSegments), "628,an"},
	{Collect, "na=file://ann31", "600,na"}, {Collect, "ni=yes", "600,ni"}, {Manage, "oa=x", "600,oa"}, {Manage, "lm=on", "600,lm"},
	{Collect, "ip=x,y off=5", "629,off"}, {Collect, "off=5", "629,off"},
	{Collect, "dm=[1", "630,dm"}, {Collect, "rtk=A", "630,rtk"}, {Collect, "dm=1|", "630,dm"},
}

func TestRefusalsAndTheirCodes(t *testing.T) {
	for _, r := range refusals {
		_, err := Parse(r.kind, r.text)
		e, ok := errors.AsType[*Error](err)
		if !ok || (Result{Code: e.Code, Item: e.Item}).String() != "rc="+r.want {
			t.Errorf("%q: got %#v, want %s", r.text, err, r.want)
		}
	}
}

func TestResults(t *testing.T) { // J.175, 7.3.6
	for want, r := range map[string]Result{
		"":                     {},
		"rc=604,zwq":           {Code: InvalidVariableName, Item: "zwq"},
		"rc=601,a_b___":        {Code: UnknownSegment, Item: "a b)\"\xff"},
		"ap=0 dc=0437 na=2":    {Attempts: 2, Digits: "0437", Interrupted: true},
		"na=1 rl=275 rid=9831": {Attempts: 1, Recorded: true, Length: 27500 * time.Millisecond, Recording: "9831"},
	} {
		if r.String() != want {
			t.Errorf("got %q, want %q", r, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, r := range refusals {
		f.Add(uint8(r.kind), r.text)
	}
	f.Add(uint8(Play), `an=file://a?lang=dan& b=c <1,null>,vb(ton,SL,(D/1,D/5))?x=y,"z" sp=90 off=-1`)
	f.Fuzz(func(t *testing.T, kind uint8, text string) {
		o, err := Parse(Kind(kind), text)
		if e, ok := errors.AsType[*Error](err); ok {
			if written := (Result{Code: e.Code, Item: e.Item}).String(); e.Code < IllegalSyntax || strings.ContainsAny(written, "() \"\r\n") {
				t.Errorf("%q gave %q", text, written)
			}
			return
		}
		if err != nil || o.Speed < minSpeed || o.Speed > maxSpeed || o.attempts < 1 || o.recordingLength > maxRecording {
			t.Errorf("%q gave %+v, %v", text, o, err)
		}
	})
}
