package study

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

const (
	// failedTest is the excess that each of the rule file's tests counts as when it fails.
	failedTest = 0.05
	// drift is the quality that it costs to move a param over its whole range, where there are no labels. Nothing else
	// would then keep the rules from falling silent.
	drift = 0.05
)

// Tuning fits a ruleset's params to studies. Features are extracted once; each try only decides again.
type Tuning struct {
	// Backtest has the ruleset, and reads the studies. Against is not used.
	Backtest
	// Folds is the number of groups of people for cross-validation; at most one for each person.
	Folds int
	// MaxFalseAlarms limits the shares of normal and of activity windows that are flagged, and MaxHeld the share
	// of windows outside activity that are held as active.
	MaxFalseAlarms, MaxHeld float64
	// Limits hold in each study that has no labels or, if all have, in each study. Labelled recordings are mostly
	// made to hold far more strain than a shift does.
	Limits []Limit
	// Fresh starts each fit from the middle of the bounds. Values that were fitted to these people before would
	// otherwise flatter the cross-validation.
	Fresh bool
	// Fitting is told how far the fits have come.
	Fitting func(done, total int64)
}

// Tuned is the outcome of tuning.
type Tuned struct {
	// Params are fitted to all people, and FoldParams each to all but one fold.
	Params     map[string]float64   `json:"params"`
	FoldParams []map[string]float64 `json:"fold_params"`
	// CrossValidated scores each person with the params of the fold that left them out, against the ruleset as
	// it was given. It is the estimate for new people. Fitted uses Params, and is too good.
	CrossValidated []*Result `json:"cross_validated"`
	Fitted         []*Result `json:"fitted"`
	// Limits has a check for each limit and each study that it holds in.
	Limits []Check `json:"limits,omitempty"`
}

// Expected gives the best estimate for new people, against the ruleset as it was given. It is the fitted result only
// where a single person left nothing to cross-validate.
func (t *Tuned) Expected() []*Result {
	if len(t.FoldParams) == 0 {
		return t.Fitted
	}
	return t.CrossValidated
}

// subject is one person of one study.
type subject struct {
	study, fold int
	samples     []scored
	tally       tally
	scratch     Trace
}

type tuner struct {
	Tuning
	params   []rules.Param
	studies  []*Study
	subjects []*subject
	// labelled counts the studies with labels.
	labelled int
	// merits holds, for each try, the merit without each fold and then that on everyone. The fits begin alike,
	// so they share tries; none sees another's merit.
	merits map[string][]merit
}

// Run fits once for each fold and once for all people.
func (t Tuning) Run(ctx context.Context, studies ...*Study) (*Tuned, error) {
	t.Against = nil
	u := &tuner{Tuning: t, params: Tunable(t.Rules), studies: studies, merits: map[string][]merit{}}
	if len(u.params) == 0 {
		return nil, errors.New("the ruleset has no param to tune; give one bounds, as in \"heart: {value: 0.1, min: 0, max: 0.3}\"")
	}
	for _, study := range studies {
		if study.Labelled() {
			u.labelled++
		}
	}
	if u.labelled == 0 && len(t.Limits) == 0 {
		return nil, errors.New("without labels there is nothing to tune for but a limit; give one, such as --max-offers 3 or --max-overload 5")
	}
	all, err := t.scoreAll(ctx, studies, true)
	if err != nil {
		return nil, err
	}
	if s := slices.IndexFunc(all, func(samples []scored) bool {
		return !slices.ContainsFunc(samples, func(one scored) bool { return len(one.trace.Outcomes) > 0 })
	}); s >= 0 && u.limited(studies[s]) {
		return nil, fmt.Errorf("%s: no window fits into its recordings, so a limit cannot be checked", studies[s].Name)
	}
	if err := u.divide(all); err != nil {
		return nil, err
	}
	fits := make([]map[string]float64, u.Folds+1)
	for fold := range fits {
		if fits[fold], err = u.fit(ctx, fold); err != nil {
			return nil, err
		}
	}
	tuned := &Tuned{Params: fits[u.Folds], FoldParams: fits[:u.Folds]}
	for s, study := range studies {
		fitted := u.result(s, "fitted to all", func(int) map[string]float64 { return tuned.Params })
		tuned.Fitted = append(tuned.Fitted, fitted)
		var validated *Result
		if u.Folds > 0 {
			validated = u.result(s, "cross-validated", func(fold int) map[string]float64 { return fits[fold] })
			tuned.CrossValidated = append(tuned.CrossValidated, validated)
		}
		tuned.Expected()[s].compare(newResult(study, "as given", tracesOf(all[s], func(one scored) *Trace { return one.trace })))
		if u.limited(study) {
			for _, limit := range u.Limits {
				tuned.Limits = append(tuned.Limits, limit.check(fitted, validated))
			}
		}
	}
	return tuned, nil
}

// divide deals the people out to the folds. A name that two studies share may be one person, and gets one fold.
func (u *tuner) divide(all [][]scored) error {
	numbers := map[string]int{}
	var labelled tally
	for s, samples := range all {
		byPerson := map[string][]scored{}
		for _, one := range samples {
			key := personKey(one.trace.Person)
			byPerson[key] = append(byPerson[key], one)
			labelled.count(one.trace)
		}
		for _, key := range slices.Sorted(maps.Keys(byPerson)) {
			if _, ok := numbers[key]; !ok {
				numbers[key] = len(numbers)
			}
			u.subjects = append(u.subjects, &subject{study: s, fold: numbers[key], samples: byPerson[key]})
		}
	}
	if u.labelled == 0 && len(numbers) == 1 {
		for _, p := range u.subjects {
			p.fold = -1
		}
		u.Folds = 0
		return nil
	}
	if u.Folds = min(u.Folds, len(numbers)); u.Folds < 2 {
		return errors.New("cross-validation by person needs at least two people and two folds")
	}
	if u.labelled > 0 && math.IsNaN(labelled.auc()) {
		return errors.New("tuning needs windows that lie wholly inside spans of normal, and others inside spans of overload or underload")
	}
	for _, p := range u.subjects {
		p.fold %= u.Folds
	}
	return nil
}

func (u *tuner) named(values []float64) map[string]float64 {
	named := map[string]float64{}
	for i, p := range u.params {
		named[p.Name] = values[i]
	}
	return named
}

// fit finds the best params for the people outside a fold. The fold after the last is nobody.
func (u *tuner) fit(ctx context.Context, fold int) (map[string]float64, error) {
	start := make([]float64, len(u.params))
	for i, p := range u.params {
		if start[i] = p.Value; u.Fresh {
			start[i] = snap(p, (p.Min+p.Max)/2)
		}
	}
	s := search{params: u.params}
	s.judge = func(values []float64) (merit, error) {
		key := fmt.Sprint(values)
		if u.merits[key] == nil {
			merits, err := u.try(ctx, values)
			if err != nil {
				return merit{}, err
			}
			u.merits[key] = merits
		}
		return u.merits[key][fold], nil
	}
	s.passed = func(share float64) {
		if u.Fitting != nil {
			u.Fitting(int64(1000*(float64(fold)+share)), int64(1000*(u.Folds+1)))
		}
	}
	best, err := s.climb(start)
	return u.named(best), err
}

// decide fills trace with what rs makes of a sample's stored features.
func (one scored) decide(rs *rules.Ruleset, trace *Trace) {
	outcomes := trace.Outcomes[:0]
	*trace = *one.trace
	one.history.Decide(rs, detection.DefaultPreferences(), func(w *detection.Window) {
		o := trace.outcome(w)
		o.Signals = one.trace.Outcomes[len(outcomes)].Signals
		outcomes = append(outcomes, o)
	})
	trace.Outcomes = outcomes
}

func (u *tuner) try(ctx context.Context, values []float64) ([]merit, error) {
	rs := u.Rules.WithParams(u.named(values))
	err := u.inParallel(ctx, len(u.subjects), func(_ context.Context, i int) error {
		p := u.subjects[i]
		p.tally = tally{}
		for _, one := range p.samples {
			one.decide(rs, &p.scratch)
			p.tally.count(&p.scratch)
		}
		return nil
	})
	failed := slices.DeleteFunc(detection.RunTests(rs), func(r detection.TestResult) bool { return r.Failure == "" })
	merits := make([]merit, u.Folds+1)
	for fold := range merits {
		m := &merits[fold]
		for s, study := range u.studies {
			var sum tally
			for _, p := range u.subjects {
				if p.study == s && p.fold != fold {
					sum.add(&p.tally)
				}
			}
			u.judge(m, study, &sum)
		}
		m.excess += failedTest * float64(len(failed))
		if u.labelled == 0 {
			for i, p := range u.params {
				m.quality -= drift * math.Abs(values[i]-p.Value) / (p.Max - p.Min)
			}
		}
	}
	return merits, err
}

// limited tells whether there are limits, and they hold in a study.
func (u *tuner) limited(study *Study) bool {
	return len(u.Limits) > 0 && (u.labelled == len(u.studies) || !study.Labelled())
}

// judge adds one study's part to a merit. With labels, its quality is the mean of AUC and macro-F1. Without, it is the
// share of episodes rated high that are found, but only under a limit on overload, since constant overload finds all.
func (u *tuner) judge(m *merit, study *Study, t *tally) {
	weight := 1 / float64(max(u.labelled, 1))
	if u.limited(study) {
		for _, limit := range u.Limits {
			if m.burden += limit.excessOf(t); limit.Measure == OverloadOfLevel && !study.Labelled() {
				m.quality += weight * positive(ratio(t.high.found, t.high.total))
			}
		}
	}
	m.quality += weight * positive(t.auc()+t.macroF1()) / 2
	m.excess += weight * (positive(t.share(saidOverload, Activity)-u.MaxFalseAlarms) + positive(t.share(saidActive, atRest...)-u.MaxHeld))
	for _, target := range t.targets() {
		m.excess += weight * positive(t.share(wanted(target), Normal)-u.MaxFalseAlarms)
	}
}

func (u *tuner) result(study int, name string, params func(fold int) map[string]float64) *Result {
	var traces []*Trace
	for _, p := range u.subjects {
		if p.study != study {
			continue
		}
		for _, one := range p.samples {
			traces = append(traces, &Trace{})
			one.decide(u.Rules.WithParams(params(p.fold)), traces[len(traces)-1])
		}
	}
	return newResult(u.studies[study], name, traces)
}
