package compress

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestNonePassesThrough(t *testing.T) {
	data := file("mixed.bin")
	if !bytes.Equal(compressed(Params{}, data), data) {
		t.Error("the encoder changed the data")
	}
	checkExpands(t, Params{}, data, data)
}

func eachAlgorithm(t *testing.T, property func(t *rapid.T, p Params, data []byte)) {
	text := file("text.txt")
	for _, a := range []Algorithm{V42bis, V44} {
		t.Run(a.String(), rapid.MakeCheck(func(t *rapid.T) { property(t, drawParams(t, a), drawData(t, text)) }))
	}
}

// However input and output are cut, a flush delivers everything so far, within
// the bound, and leaves nothing for a second flush.
func TestFlushDeliversEverything(t *testing.T) {
	eachAlgorithm(t, func(t *rapid.T, p Params, data []byte) {
		e, d, r := must(NewEncoder(p)), must(NewDecoder(p)), drawRand(t)
		longest := 1 << rapid.IntRange(0, 12).Draw(t, "piece")
		var got []byte
		for sent := 0; sent < len(data); {
			n := min(1+r.IntN(longest), len(data)-sent)
			stream := e.Encode(nil, data[sent:sent+n])
			sent += n
			flushed := r.IntN(3) == 0 || sent == len(data)
			if flushed {
				stream = e.Flush(stream)
			}
			if len(stream) > MaxEncodedLen(n) {
				t.Fatalf("%d octets became %d", n, len(stream))
			}
			more, _, err := decodeAll(d, stream, 1+r.IntN(20), 1+r.IntN(1<<r.IntN(9)))
			if got = append(got, more...); err != nil || flushed && len(got) != sent {
				t.Fatalf("%d of %d octets delivered, error %v", len(got), sent, err)
			}
			if flushed && len(e.Flush(e.Encode(nil, nil))) > 0 {
				t.Fatal("a second flush sent something")
			}
		}
		if !bytes.Equal(got, data) {
			t.Fatal("the data differ")
		}
	})
}

func TestStreamDoesNotDependOnCuts(t *testing.T) {
	eachAlgorithm(t, func(t *rapid.T, p Params, data []byte) {
		e := must(NewEncoder(p))
		var stream []byte
		for piece := range slices.Chunk(data, rapid.IntRange(1, 300).Draw(t, "piece")) {
			stream = e.Encode(stream, piece)
		}
		if !bytes.Equal(e.Flush(stream), compressed(p, data)) {
			t.Fatal("the streams differ")
		}
	})
}

func TestResetIsLikeNew(t *testing.T) {
	eachAlgorithm(t, func(t *rapid.T, p Params, data []byte) {
		e, d := must(NewEncoder(p)), must(NewDecoder(p))
		before := e.Encode(nil, data[:rapid.IntRange(0, len(data)).Draw(t, "sent")])
		if _, _, err := d.Decode(make([]byte, rapid.IntRange(0, len(data)).Draw(t, "room")), before); err != nil {
			t.Fatal(err)
		}
		e.Reset()
		d.Reset()
		stream := encodeAll(e, data, len(data))
		got, _, err := decodeAll(d, stream, 100, 100)
		if !bytes.Equal(stream, compressed(p, data)) || err != nil || !bytes.Equal(got, data) {
			t.Fatalf("some state survived; error %v", err)
		}
	})
}

func TestExtremeParams(t *testing.T) {
	text := file("text.txt")
	data := slices.Concat(text, noise(1<<17), bytes.ToUpper(text), make([]byte, 1<<17), file("mixed.bin"), text)
	// Noise in a few characters at a time fills the largest dictionary and stays worth compressing.
	for i, c := range noise(1 << 19) {
		data = append(data, c&7|byte(i>>12)<<3)
	}
	for _, p := range extremes {
		checkExpands(t, p, compressed(p, data), data)
	}
}

func TestSizes(t *testing.T) {
	text, random := file("text.txt"), noise(1<<16)
	for _, c := range []struct {
		name  string
		data  []byte
		piece int
		most  [2]float64 // the stream's share of the data's size, for V.42 bis and V.44
	}{
		{"text", text, 1 << 20, [2]float64{0.437, 0.43}},
		{"zeros", make([]byte, 1<<16), 1 << 20, [2]float64{0.04, 0.005}},
		// One octet in 256 is the escape character, which costs 0.39%.
		{"noise", random, 1 << 20, [2]float64{1.005, 1.005}},
		{"noise in frames", random, 128, [2]float64{1.005, 1.005}},
		{"text after noise", slices.Concat(random, text), 1 << 20, [2]float64{0.725, 0.72}},
		{"noise after text", slices.Concat(text, random), 1 << 20, [2]float64{0.725, 0.72}},
		{"keystrokes", text[:2000], 1, [2]float64{1.01, 1.02}},
	} {
		for i, p := range usual {
			share := float64(len(encodeAll(must(NewEncoder(p)), c.data, c.piece))) / float64(len(c.data))
			t.Logf("%v, %s: %.4f", p.Algorithm, c.name, share)
			if share > c.most[i] {
				t.Errorf("want at most %v", c.most[i])
			}
		}
	}
}

// A few octets can stand for thousands, and the decoder must not run ahead of
// the room that it is given.
func TestExpansionWaitsForRoom(t *testing.T) {
	for _, p := range usual {
		stream, d := compressed(p, make([]byte, 1<<20)), must(NewDecoder(p))
		if written, read, err := d.Decode(nil, stream); written != 0 || read != 0 || err != nil {
			t.Errorf("%v with no room: wrote %d, read %d, error %v", p, written, read, err)
		}
		if written, read, err := d.Decode(make([]byte, 100), stream); written != 100 || read > 50 || err != nil {
			t.Errorf("%v: wrote %d, read %d, error %v", p, written, read, err)
		}
	}
}

// fault is a stream that breaks a rule after some good data.
type fault struct {
	stream      []byte
	data, cause string
}

func checkFaults(t *testing.T, p Params, faults []fault) {
	t.Helper()
	for _, f := range faults {
		for _, size := range []int{1, 4096} {
			d := must(NewDecoder(p))
			data, _, err := decodeAll(d, f.stream, size, size)
			if want := fmt.Sprintf("%v: %s", p.Algorithm, f.cause); string(data) != f.data || fmt.Sprint(err) != want {
				t.Errorf("got %.40q and %v, want %.40q and %s", data, err, f.data, want)
			}
			good := compressed(p, []byte("good"))
			if data, rest, again := decodeAll(d, good, size, size); len(data) > 0 || len(rest) < len(good) || fmt.Sprint(again) != fmt.Sprint(err) {
				t.Errorf("%s: the error did not stick", f.cause)
			}
			d.Reset()
			if data, _, err := decodeAll(d, good, size, size); string(data) != "good" || err != nil {
				t.Errorf("%s: after Reset, got %q and %v", f.cause, data, err)
			}
		}
	}
}

// testdata/README.md gives the origin of each stream.
func TestRecordedStreams(t *testing.T) {
	for name, p := range map[string]Params{
		"spandsp-2048-32.v42bis":   usualV42bis,
		"peer-256-32-512.v44":      leastV44,
		"peer-2048-255-6144.v44":   usualV44,
		"moipgw-256-32-512.v44":    leastV44,
		"moipgw-2048-255-6144.v44": usualV44,
	} {
		t.Run(name, func(t *testing.T) { checkExpands(t, p, file(name), file("mixed.bin")) })
	}
}

func TestNoAllocation(t *testing.T) {
	data := file("mixed.bin")
	for _, p := range append(usual, Params{}) {
		e, d := must(NewEncoder(p)), must(NewDecoder(p))
		stream, out := make([]byte, 0, MaxEncodedLen(len(data))), make([]byte, 100)
		allocations := testing.AllocsPerRun(5, func() {
			for rest := e.Flush(e.Encode(stream, data)); len(rest) > 0; {
				_, read, err := d.Decode(out, rest)
				if err != nil {
					t.Fatal(err)
				}
				rest = rest[read:]
			}
			e.Reset()
			d.Reset()
		})
		if allocations != 0 {
			t.Errorf("%v: %v allocations", p, allocations)
		}
	}
}

func TestMemory(t *testing.T) {
	const pairs = 50
	for p, most := range map[Params]uint64{usualV42bis: 66, usualV44: 46} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for range pairs {
			must(NewEncoder(p))
			must(NewDecoder(p))
		}
		runtime.ReadMemStats(&after)
		if got := (after.TotalAlloc - before.TotalAlloc) / pairs; got > most<<10 {
			t.Errorf("%v: an encoder and a decoder take %d octets, want at most %d KiB", p, got, most)
		}
	}
}

func fuzzParams(n uint8) Params {
	sets := []Params{leastV42bis, usualV42bis, {V42bis, 600, 250, 0}, leastV44, usualV44, {V44, 300, 47, 600}}
	return sets[int(n)%len(sets)]
}

// Any stream gives the same data and the same error however it is cut, and through a
// transcoder to any other form.
func FuzzDecode(f *testing.F) {
	for set := range uint8(6) {
		f.Add(set+6*(5-set), uint8(3), compressed(fuzzParams(set), file("mixed.bin")[2500:6500]))
		f.Add(set+6*(set+1), uint8(0), noise(200))
	}
	f.Add(uint8(4), uint8(0), must(must(NewEncoder(usualV44)).Propose(nil, Proposal{usualV44, leastV44})))
	f.Fuzz(func(t *testing.T, set, size uint8, stream []byte) {
		p := fuzzParams(set)
		want, wantErr := expanded(p, stream)
		got, _, err := decodeAll(must(NewDecoder(p)), stream, 1+int(size%5), 1+int(size))
		if !bytes.Equal(got, want) || fmt.Sprint(err) != fmt.Sprint(wantErr) {
			t.Fatalf("in pieces, %d octets and %v; whole, %d octets and %v", len(got), err, len(want), wantErr)
		}
		if to := fuzzParams(set / 6); to != p {
			transcoded, err := io.ReadAll(chain(t, &trickle{stream, rand.New(rand.NewPCG(uint64(size), 0))}, p, to))
			if checkExpands(t, to, transcoded, want); fmt.Sprint(err) != fmt.Sprint(wantErr) {
				t.Fatalf("transcoded, %v; whole, %v", err, wantErr)
			}
		}
	})
}

func FuzzRoundTrip(f *testing.F) {
	for set := range uint8(6) {
		f.Add(set, 50*set, file("mixed.bin")[2500:6500])
	}
	f.Fuzz(func(t *testing.T, set, piece uint8, data []byte) {
		p := fuzzParams(set)
		checkExpands(t, p, encodeAll(must(NewEncoder(p)), data, 1+int(piece)), data)
	})
}

func Benchmark(b *testing.B) {
	for _, p := range usual {
		for i, data := range [][]byte{file("text.txt"), noise(1 << 16)} {
			name := p.Algorithm.String() + []string{"/text", "/noise"}[i]
			e, d := must(NewEncoder(p)), must(NewDecoder(p))
			stream, out := compressed(p, data), make([]byte, MaxEncodedLen(len(data)))
			b.Run(name+"/encode", func(b *testing.B) {
				b.SetBytes(int64(len(data)))
				for b.Loop() {
					e.Reset()
					e.Flush(e.Encode(out[:0], data))
				}
			})
			b.Run(name+"/decode", func(b *testing.B) {
				b.SetBytes(int64(len(data)))
				for b.Loop() {
					d.Reset()
					if n, _, err := d.Decode(out, stream); n != len(data) {
						b.Fatal(n, err)
					}
				}
			})
		}
	}
}
