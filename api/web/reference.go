package web

import "github.com/transsafe/transsafe/internal/base/feature"

// A topic is a part of the reference beside the rule editor.
type topic struct {
	Title string
	Terms []term
}

// A term has Code that is an expression as it stands.
type term struct{ Code, Unit, Text string }

var reference = []topic{
	{"Features", featureTerms()},
	{"The wearer's past", []term{
		{"baseline.hr", "as the feature", "Their usual value: a slowly fading median"},
		{"spread.hr", "as the feature", "How much it usually varies. It can be 0"},
		{"recent.hr", "as the feature", "A quickly fading mean"},
		{"quantile(hr, 0.25)", "as the feature", "Any quantile of the baseline's values"},
		{`mean(hr, "30m")`, "as the feature", "The mean over a span of up to 24h"},
		{"learnt(hr)", "s", "How long the baseline has learnt"},
	}},
	{"Functions and operators", []term{
		{"has(eda)", "", "Whether an input is there"},
		{"(eda ?? 0)", "", "A stand-in for a missing input. Keep the brackets"},
		{"clamp(hr, 40, 180)", "", "Held between a lowest and a highest value"},
		{"min(hr, 100) + max(hr, 60)", "", "The smallest and the largest of two or more"},
		{"abs(hr_slope)", "", "The size, without the sign"},
		{"round(hr) + floor(hr) + ceil(hr)", "", "The nearest whole number, the one below, and the one above"},
		{"log(eda) + log10(eda) + exp(eda)", "", "Natural and decimal logarithm, and e to the power"},
		{"sqrt(hf) + hr ** 2", "", "Square root and power"},
		{"tanh(hr_slope)", "", "Levels off between -1 and 1"},
		{"hr in 60..100 and not (co2 > 1000)", "", "Conditions, joined by and, or and not"},
		{"hr > 100 ? 2 : 0", "", "One of two values. In YAML, put quotes around it"},
		{"let x = hr - 60; x * x", "", "A name for a part of the expression"},
	}},
	{"Once the level is known", []term{
		{"level", "1 to 10", "This window's level, for states, notes, interventions and learn"},
		{`state == "overload"`, "", "Also normal and underload"},
		{"lasted", "s", "Time in that state"},
		{"alerts", "-1, 0 or 1", "The wearer's choice of fewer or more alerts"},
	}},
}

func featureTerms() (terms []term) {
	for i, meaning := range feature.Meanings {
		terms = append(terms, term{feature.All[i].Name, meaning.Unit, meaning.Text})
	}
	return terms
}
