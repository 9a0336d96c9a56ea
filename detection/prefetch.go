package detection

import "github.com/transsafe/transsafe/internal/base/prefetch"

// Prefetch has the processor load what the next packets of these people will need. It changes no result. Where
// there are thousands of people, calling it for some dozens at a time spares Engine.Add most waits for memory.
func Prefetch(people []*Person) {
	for _, p := range people {
		prefetch.Value(&p.intake)
	}
	for _, p := range people {
		for _, s := range p.signals {
			prefetch.Value(s)
		}
	}
	for _, p := range people {
		for _, s := range p.signals {
			prefetch.Tail(s.waiting, 2)
			prefetch.Value(s.motion)
		}
	}
	for _, p := range people {
		// Acceleration comes last among the signals.
		if n := len(p.signals); n > 0 && p.signals[n-1].motion != nil {
			p.signals[n-1].motion.prefetch()
		}
	}
}

func (m *motion) prefetch() {
	if len(m.waiting) > 0 {
		prefetch.Value(m.waiting[0])
	}
	prefetch.Slice(m.packets)
	prefetch.Tail(m.seconds, 1)
}

// prefetchWindow asks for all that folding a pane and closing a window read.
func (p *Person) prefetchWindow() {
	prefetch.Value(p)
	for _, s := range p.signals {
		prefetch.Value(s.heart)
		prefetch.Value(s.skin)
	}
	for _, s := range p.signals {
		prefetch.Slice(s.waiting[:min(len(s.waiting), 64)])
		prefetch.Slice(s.panes[:cap(s.panes)])
	}
	for _, s := range p.signals {
		if s.heart != nil {
			prefetch.Slice(s.heart.beats[:cap(s.heart.beats)])
			prefetch.Slice(s.heart.segments)
		}
		if s.motion != nil {
			prefetch.Slice(s.motion.seconds)
		}
	}
	p.memory.Prefetch()
}
