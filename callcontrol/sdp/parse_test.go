package sdp

import (
	"errors"
	"strings"
	"testing"
)

func TestModel(t *testing.T) {
	const text = `v=0
o=- 1 2 IN IP4 127.0.0.1
s=-
c=IN IP4 127.0.0.2
t=0 0
a=group:FID 1 2
m=audio 4000 RTP/AVP 0 96
b=AS:80
a=rtpmap:0 PCMU/8000/1
a=gpmd:0 vbd=yes
a=rtpmap:96 telephone-event/8000
a=fmtp:96 0-15
a=ptime:20
a=maxptime:40
a=mptime:10 -
a=maxmptime:30 -
a=sendonly
a=sqn:0
a=cdsc:1 audio RTP/AVP 0 18
a=cdsc:3 audio udpsprt 100
a=cpar:a=sprtmap:100 v150mr/8000
a=cpar:a=sprtparm:200
m=image 4002 udptl t38
c=IN IP6 ::1
`
	want := &Session{
		Origin: Origin{1, 2, "127.0.0.1"}, Address: "127.0.0.2", Attributes: []Attribute{{"group", "FID 1 2"}},
		Media: []Media{{
			Type: "audio", Port: 4000, Protocol: "RTP/AVP", Bandwidth: 80, PacketTime: 20 * ms, MaxPacketTime: 40 * ms,
			Formats: []Format{
				{Encoding: "PCMU", ClockRate: 8000, Channels: 1, VBD: true, PacketTime: 10 * ms, MaxPacketTime: 30 * ms},
				{PayloadType: 96, Encoding: "telephone-event", ClockRate: 8000, Parameters: []string{"0-15"}},
			},
			Attributes: []Attribute{{Name: "sendonly"}},
			Latent: []Media{{Type: "audio", Protocol: "RTP/AVP", Formats: []Format{{}, {PayloadType: 18}}}, {
				Type: "audio", Protocol: "udpsprt", Attributes: []Attribute{{"sprtparm", "200"}},
				Formats: []Format{{PayloadType: 100, Encoding: "v150mr", ClockRate: 8000}},
			}},
		}, {Type: "image", Port: 4002, Protocol: "udptl", Address: "::1", Formats: []Format{{Token: "t38"}}}},
	}
	equal(t, "read", parse(t, text), want)
	equal(t, "written", want.String(), crlf(text))
	equal(t, "first of two alternatives", parse(t, text+exampleOwnPort), want)
	equal(t, "user name with a space", parse(t, "o=Gateway A 1 2 IN IP4 127.0.0.1").Origin, want.Origin)
}

func TestMalformed(t *testing.T) {
	for text, want := range map[string]string{
		"":                          "no line",
		"hello":                     "no line",
		"c=IN IP4":                  "address",
		"m=audio 4000":              "protocol",
		"m=audio 65536 RTP/AVP 0":   "port",
		"m=audio -1 RTP/AVP 0":      "port",
		strings.Repeat(withSPRT, 5): "8 streams",
		"m=audio 4000 RTP/AVP" + strings.Repeat(" 0", 129): "128 formats",
		"m=audio 4000 " + strings.Repeat("x", 33):          "32 octets",
		strings.Repeat("a=x\n", 4097):                      "16384 octets",
	} {
		if _, err := Parse(text); !errors.Is(err, ErrMalformed) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: %v", text, err)
		}
	}
}

func TestSet(t *testing.T) {
	for list, want := range map[string]string{
		"": "", "0-255": "0-255", "255,0,63,64": "0,63-64,255", "5-3,x,7,256,1-,-1": "7",
	} {
		equal(t, list, Set{}.withList(list).String(), want)
	}
}

func TestWhatIsReadOfABrokenAttributeCanBeWrittenAgain(t *testing.T) {
	const vbd = "m=audio 6 RTP/AVP 8 98 99\na=rtpmap:98 PCMA/8000\na=gpmd:98 vbd=yes\n"
	for _, line := range []string{
		"a=rtpmap:99 red/800x/98", "a=rtpmap:8 /16000", "a=rtpmap:98 PCMA//2", "a=cdsc:1 audio\na=cpar:a=ptime:20",
	} {
		n := answer(t, vbd+line)
		checkWritten(t, n.Remote)
		checkRepeats(t, n, Options{})
		equal(t, "redundancy after "+line, n.Agreed.VBDRed, Payload{})
	}
}

// checkWritten holds that a descriptor loses nothing by being written, as it is in an audit.
func checkWritten(t *testing.T, s *Session) {
	t.Helper()
	if written := s.String(); len(written) <= maxSize {
		again := parse(t, written)
		equal(t, "written twice", again.String(), written)
		again.Origin.Address = s.Origin.Address // which has a default
		equal(t, "read again", again, s)
	}
}

func FuzzParse(f *testing.F) {
	full, err := Negotiate(gateway(6000), Options{}, nil)
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range []string{
		exampleOwnPort, exampleLatent, full.Local.String(),
		connection + withSPRT + "a=sprtparm:180 100 $\na=vndpar:1 0xB5000C 7 0A\nm=image 1 udptl t38",
		connection + "m=audio 1 RTP/AVP 0 8 9\na=gpmd:0 vbd=yes\na=rtpmap:9 red/8000\na=maxmptime:10 30",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Parse(text)
		if err != nil {
			return
		}
		checkWritten(t, s)
		if n, err := Negotiate(gateway(5000), Options{}, s); err == nil {
			checkAnswer(t, n)
			checkRepeats(t, n, Options{})
		}
		if n, err := full.Renegotiate(Options{}, s); err == nil {
			checkAnswer(t, n)
		}
	})
}

// checkAnswer holds that a peer who reads our descriptor finds what we agreed to receive.
func checkAnswer(t *testing.T, n Negotiation) {
	t.Helper()
	if len(n.Local.Media) > maxMedia {
		return
	}
	declared, err := readDeclaration(sent(t, n), n.local.RTP.Addr())
	if err != nil {
		t.Fatal(err)
	}
	a := n.Agreed
	for u, p := range map[use]Payload{
		useAudio: a.Audio, useVBD: a.VBD, useEvent: a.TelephoneEvent, useSSE: a.SSE,
		useVBDRed: a.VBDRed, useSSERed: a.SSERed, useSPRT: a.SPRT,
	} {
		if s := (slot{u, p.Codec}); p.OK && (!declared.has(s) || declared.find(s).payloadType != p.Receive) {
			t.Errorf("agreed %+v for use %d, and declared:\n%s", p, u, n.Local)
		}
	}
}
