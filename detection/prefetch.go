package detection

import "github.com/transsafe/transsafe/internal/base/hotpath"

// Prefetch has the processor load what the next packets of these people will need. It changes no result. Where
// there are thousands of people, calling it for some dozens at a time spares Engine.Add most waits for memory.
func Prefetch(people []*Person) {
	for _, p := range people {
		hotpath.Prefetch(&p.intake)
	}
	for _, p := range people {
		for _, s := range p.signals {
			hotpath.Prefetch(s)
		}
	}
	for _, p := range people {
		for _, s := range p.signals {
			hotpath.PrefetchTail(s.waiting, 2)
			hotpath.Prefetch(s.motion)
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
		hotpath.Prefetch(m.waiting[0])
	}
	hotpath.PrefetchSlice(m.packets)
	hotpath.PrefetchTail(m.seconds, 1)
}

// prefetchWindow asks for all that folding a pane and closing a window read.
func (p *Person) prefetchWindow() {
	hotpath.Prefetch(p)
	for _, s := range p.signals {
		hotpath.Prefetch(s.heart)
		hotpath.Prefetch(s.skin)
	}
	for _, s := range p.signals {
		hotpath.PrefetchSlice(s.waiting[:min(len(s.waiting), 64)])
		hotpath.PrefetchSlice(s.panes[:cap(s.panes)])
	}
	for _, s := range p.signals {
		if s.heart != nil {
			hotpath.PrefetchSlice(s.heart.beats[:cap(s.heart.beats)])
			hotpath.PrefetchSlice(s.heart.segments)
		}
		if s.motion != nil {
			hotpath.PrefetchSlice(s.motion.seconds)
		}
	}
	p.memory.Prefetch()
}
