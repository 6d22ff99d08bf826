package stmprof

import (
	"io"
	"runtime"

	"github.com/google/pprof/profile"
)

// WriteConflictProfile writes, for go tool pprof, the conflicts and the time that
// they lost, by the stack at which the variable was used. Names are in the label
// "variable".
func (p *Profiler) WriteConflictProfile(w io.Writer) error { return p.writeConflicts(w, p.start) }

// WriteBlockProfile is [Profiler.WriteConflictProfile] for the waits of
// goroutines that have ended, and how long they took.
func (p *Profiler) WriteBlockProfile(w io.Writer) error { return p.writeWaits(w, p.start) }

func (p *Profiler) writeConflicts(w io.Writer, from mark) error {
	return p.write(w, from, "conflicts", "lost", p.samples.records(&p.samples.conflicts, from.conflicts))
}

func (p *Profiler) writeWaits(w io.Writer, from mark) error {
	return p.write(w, from, "waits", "delay", p.samples.records(&p.samples.waits, from.waits))
}

// write takes the names of a record's two values.
func (p *Profiler) write(w io.Writer, from mark, count, duration string, records []record) error {
	b := builder{
		Profile: &profile.Profile{
			SampleType: []*profile.ValueType{{Type: count, Unit: "count"}, {Type: duration, Unit: "nanoseconds"}},
			PeriodType: &profile.ValueType{Type: "calls", Unit: "count"}, Period: int64(max(1, p.options.SampleEvery)),
			TimeNanos: from.at.UnixNano(), DurationNanos: int64(p.spanFrom(from)),
			// The symbols are all here, so pprof need not look for the binary.
			Mapping: []*profile.Mapping{{ID: 1, HasFunctions: true, HasFilenames: true, HasLineNumbers: true}},
		},
		functions: map[string]*profile.Function{}, locations: map[profile.Line]*profile.Location{},
	}
	for _, r := range records {
		sample := &profile.Sample{Value: []int64{r.count, int64(r.time)}}
		if r.variable != "" {
			sample.Label = map[string][]string{"variable": {r.variable}}
		}
		for _, frame := range r.frames {
			sample.Location = append(sample.Location, b.location(frame))
		}
		b.Sample = append(b.Sample, sample)
	}
	return b.Write(w)
}

type builder struct {
	*profile.Profile
	functions map[string]*profile.Function
	locations map[profile.Line]*profile.Location
}

func (b builder) location(frame runtime.Frame) *profile.Location {
	f := b.functions[frame.Function]
	if f == nil {
		f = &profile.Function{ID: uint64(len(b.Function) + 1), Name: frame.Function, SystemName: frame.Function, Filename: frame.File}
		b.functions[f.Name], b.Function = f, append(b.Function, f)
	}
	line := profile.Line{Function: f, Line: int64(frame.Line)}
	l := b.locations[line]
	if l == nil {
		l = &profile.Location{ID: uint64(len(b.Location) + 1), Mapping: b.Mapping[0], Line: []profile.Line{line}}
		b.locations[line], b.Location = l, append(b.Location, l)
	}
	return l
}
