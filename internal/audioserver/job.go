package audioserver

// The part of an operation that waits: finding its audio, and storing its recording.

import (
	"context"
	"sync/atomic"

	"github.com/moipgw/moipgw/callcontrol"
	"github.com/moipgw/moipgw/callcontrol/audio"
	"github.com/moipgw/moipgw/internal/segment"
)

// A recording goes to the disk in chunks of 200 ms, which may be 10 s behind.
const chunkSize, queuedChunks = 1600, 50

type job struct {
	*audio.Operation
	line       *Line
	id         callcontrol.SignalID
	call       uint64
	persistent bool

	ctx    context.Context
	cancel context.CancelFunc
	done   ended
	// stopped is set by whichever comes first, Stop or the result.
	stopped atomic.Bool

	// The goroutine publishes these for the line.
	prepared atomic.Pointer[prepared]
	saved    atomic.Pointer[audio.Result]
	full     atomic.Pointer[full]

	chunks chan chunk
}

// full says that no more of a take can be written.
type full struct {
	take int64
	err  error
}

// prepared is all that the line needs to begin, or else a failure.
type prepared struct {
	failure audio.Result
	prompts [][]segment.Piece
	offset  int // in samples, as they are played
	// unstorable is the code for a recording that cannot be stored.
	unstorable audio.Code
}

// chunk is a part of a take, which is one try at the recording. They are numbered from 1.
type chunk struct {
	take   int64
	octets [chunkSize]byte
	n      int
	// keep, unless it is zero, ends the take: so many of its samples are the recording.
	keep int
}

func (j *job) run() {
	p, server := &prepared{}, j.line.server
	var draft *segment.Draft
	err := server.try(func() (err error) {
		if err = j.load(p); err != nil || j.Kind != audio.Record {
			return err
		}
		target := segment.Target{URI: j.Recording, Owner: j.line.Endpoint, Append: j.Append, Persistent: j.persistent, Law: j.line.Law}
		if draft, err = server.library.Record(target); err == nil {
			p.unstorable = draft.Code()
		}
		return err
	})
	if j.ctx.Err() == nil {
		p.failure = j.line.Failure(err)
		j.prepared.Store(p)
	}
	if draft != nil {
		var result *audio.Result
		if err := server.try(func() error { result = j.record(draft); return nil }); err != nil {
			result = new(j.line.Failure(err))
		}
		draft.Close()
		j.saved.Store(result)
	}
}

func (j *job) load(p *prepared) (err error) {
	if p.prompts, err = j.line.server.library.Load(j.ctx, j.Prompts[:], j.line.Tones); err != nil {
		return err
	}
	if j.Offset != 0 {
		initial := p.prompts[audio.Initial]
		if len(initial) != 1 || !initial[0].Physical || segment.Samples(j.Offset.Abs()) > initial[0].Length() {
			return audio.Errorf(audio.InvalidOffset, "off", "the offset is not within a single physical segment")
		}
		if p.offset = segment.Samples(j.Offset); j.Offset < 0 {
			p.offset += initial[0].Length()
		}
		p.offset = int(int64(p.offset) * 100 / int64(j.Speed))
	}
	stretched := map[*segment.Clip]*segment.Clip{}
	for _, pieces := range p.prompts {
		for i, piece := range pieces {
			if j.Speed == 100 || piece.Clip == nil || piece.Tone || j.ctx.Err() != nil {
				continue
			}
			if stretched[piece.Clip] == nil {
				stretched[piece.Clip] = stretch(piece.Clip, j.Speed)
			}
			pieces[i].Clip = stretched[piece.Clip]
		}
	}
	return nil
}

// record returns nil if the operation ends with no take to keep.
func (j *job) record(draft *segment.Draft) *audio.Result {
	var take int64
	var written int
	var err error
	for {
		c, ok := j.nextChunk()
		if !ok {
			return nil
		}
		if c.take != take {
			take, written, err = c.take, 0, draft.Cut(0)
		}
		if err == nil {
			if err = draft.Write(c.octets[:c.n]); err == nil {
				written += c.n
			} else {
				j.full.Store(&full{take, err})
			}
		}
		if c.keep == 0 {
			continue
		}
		if c.keep <= written { // all that may have found no room is the silence after it
			if err = draft.Cut(c.keep); err == nil {
				err = draft.Commit()
			}
		}
		result := j.line.Failure(err)
		if err == nil && j.Recording == "" {
			result.Recording = draft.URI()
		}
		return &result
	}
}

// nextChunk takes what the line has handed over, even once the operation has ended.
func (j *job) nextChunk() (c chunk, ok bool) {
	select {
	case c = <-j.chunks:
		return c, true
	case <-j.ctx.Done():
	}
	if ok = len(j.chunks) > 0; ok {
		c = <-j.chunks
	}
	return c, ok
}
