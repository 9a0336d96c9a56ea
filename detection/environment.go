package detection

import (
	"cmp"
	"math"
	"slices"

	"github.com/transsafe/transsafe/internal/base/feature"
)

const (
	// environmentHistory is kept so that a gateway's backlog meets the values of its own time.
	environmentHistory = 2 * Hour
	// environmentAge is the age up to which a value is recent.
	environmentAge = 10 * Minute
	// A window that has fewer than environmentValues values takes older ones, up to environmentReach before its
	// last, so that one wild value can be outvoted.
	environmentValues = 3
	environmentReach  = 5 * Minute
	maxSiteTypes      = 64
)

// ambientRule says how a built-in type's values become a feature. Values further from the median than both
// absolute and relative allow are a sensor's warm-up or a glitch, and are left out.
type ambientRule struct {
	typ                string
	feature            int
	absolute, relative float32
}

var ambientRules = [...]ambientRule{
	{TypeAirTemp, feature.AirTemp, 4, 0},
	{TypeHumidity, feature.Humidity, 15, 0},
	{TypeCO2, feature.CO2, 100, 0.25},
	{TypeNoise, feature.Noise, 40, 0},
	{TypeLight, feature.Light, 50, 1},
}

// ambient is one value of a site's environment.
type ambient struct {
	at    Time
	value float32
}

// series has one type's values in time order: the first of each second, which bounds its size.
type series struct {
	typ    string
	values []ambient
}

type site struct{ series []series }

func (s *site) find(typ string) *series {
	for i := range s.series {
		if s.series[i].typ == typ {
			return &s.series[i]
		}
	}
	return nil
}

// AddEnvironment takes a packet for everyone at its site. Repeats and order do not matter, and it holds no window
// back: a window sees what has come by the time that it closes.
func (e *Engine) AddEnvironment(p *Packet) {
	at := e.sites[p.Site]
	if at == nil {
		at = &site{}
		e.sites[p.Site] = at
	}
	s := at.find(p.Type)
	if s == nil {
		if len(at.series) >= maxSiteTypes {
			return
		}
		at.series = append(at.series, series{typ: p.Type})
		s = &at.series[len(at.series)-1]
	}
	for i, v := range p.Values {
		if math.Abs(float64(v)) <= math.MaxFloat32 {
			s.add(ambient{p.SampleTime(i), v})
		}
	}
}

// UseStoredEnvironment makes windows take their environment from features, and not from AddEnvironment. A backtest
// of history passes a function that gives the Features of the window that was stored for that person and end, or
// nil. It is not part of a snapshot.
func (e *Engine) UseStoredEnvironment(features func(person string, end Time) []Value) {
	e.stored = features
}

// before counts the values before t.
func (s *series) before(t Time) int {
	if n := len(s.values); n == 0 || s.values[n-1].at < t {
		return n
	}
	n, _ := slices.BinarySearchFunc(s.values, t, func(a ambient, t Time) int { return cmp.Compare(a.at, t) })
	return n
}

func (s *series) add(a ambient) {
	second := floor(a.at, Second)
	i := s.before(second)
	if i < len(s.values) && s.values[i].at < second+Second {
		if had := &s.values[i]; a.at < had.at || a.at == had.at && a.value < had.value {
			*had = a
		}
		return
	}
	s.values = slices.Insert(grown(s.values, 1, 0), i, a)
	// Old values go in batches. They are old by the value just added, so that one from the future drops them only
	// once, and by the newest, so that the history is bounded.
	const keep, batch = environmentHistory + 2*environmentAge, 10 * Minute
	if s.values[0].at < a.at-keep-batch {
		s.values = dropFirst(s.values, s.before(a.at-keep))
	} else if limit := int(2 * keep / Second); len(s.values) > limit {
		s.values = dropFirst(s.values, len(s.values)-limit/2)
	}
}

// recent gives the values that a window of some length uses as of a time.
func (s *series) recent(asOf, window Time, atLeast int) []ambient {
	values := s.values[:s.before(asOf+1)]
	n := len(values)
	if n == 0 || values[n-1].at < asOf-environmentAge {
		return nil
	}
	from := n - 1
	for from > 0 && (values[from-1].at > asOf-window || n-from < atLeast && values[from-1].at >= values[n-1].at-environmentReach) {
		from--
	}
	return values[from:]
}

func (e *Engine) measureEnvironment(p *Person, plan *plan, end Time) {
	if e.stored != nil {
		plan.takeEnvironment(e.stored(p.pseudonym, end))
		return
	}
	at := e.sites[p.place.Site]
	if at == nil {
		return
	}
	asOf := end - plan.allowance
	for i := range ambientRules {
		rule := &ambientRules[i]
		if s := at.find(rule.typ); s != nil {
			plan.features[rule.feature] = e.robustMean(s.recent(asOf, plan.window, environmentValues), rule)
		}
	}
	for i := range plan.Rules.Types {
		t := &plan.Rules.Types[i]
		if s := at.find(t.Name); s != nil && t.Environmental {
			sum := emptySummary()
			for _, a := range s.recent(asOf, plan.window, 1) {
				v := float64(a.value)
				sum.add(float64((a.at-end)/Millisecond)/1000, v)
				sum.low, sum.high = min(sum.low, v), max(sum.high, v)
			}
			sum.describe(plan.features[feature.OfType(i):])
		}
	}
}

func (p *plan) takeEnvironment(stored []Value) {
	for _, v := range stored {
		switch i := slices.Index(p.names, v.Name); {
		case i < 0 || i == feature.Hour:
		case i < feature.Count && feature.All[i].Ambient,
			i >= feature.Count && p.Rules.Types[(i-feature.Count)/len(feature.Suffixes)].Environmental:
			p.features[i] = v.Value
		}
	}
}

func (e *Engine) robustMean(values []ambient, rule *ambientRule) float64 {
	if len(values) == 0 {
		return missing
	}
	// Of two values that disagree, the later is the one after the warm-up.
	centre := values[len(values)-1].value
	if len(values) > 2 {
		e.numbers = e.numbers[:0]
		for _, a := range values {
			e.numbers = append(e.numbers, a.value)
		}
		centre = nthSmallest(e.numbers, len(values)/2)
	}
	tolerance := max(rule.absolute, rule.relative*centre)
	var sum, n float64
	for _, a := range values {
		if distance(a.value, centre) > tolerance {
			continue
		}
		if n++; rule.feature == feature.Noise {
			sum += math.Exp(float64(a.value-centre) * (math.Ln10 / 10)) // Decibels average by energy.
		} else {
			sum += float64(a.value)
		}
	}
	if rule.feature == feature.Noise {
		return float64(centre) + 10*math.Log10(sum/n)
	}
	return sum / n
}
