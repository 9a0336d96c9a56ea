// Package feature owns the list of built-in features. Detection fills a vector in this order, and rules read it.
// docs/features.md defines each one.
package feature

// The places of the features in a vector. A feature without a value is NaN.
const (
	HR = iota
	HRSlope
	RR
	RMSSD
	SDNN
	PNN50
	SD1
	SD2
	LF
	HF
	LFHF
	Artefacts
	RespRate
	EDA
	EDASlope
	EDARise
	SCRRate
	SCRAmplitude
	SkinTemp
	SkinTempSlope
	Motion
	Movement
	Rhythm
	Vibration
	Worn
	Refitted
	HRCoverage
	RRCoverage
	RespCoverage
	EDACoverage
	SkinTempCoverage
	AccCoverage
	AirTemp
	Humidity
	CO2
	Noise
	Light
	Hour
	// The features from here on came after release 1, so a rule file may have taken their names.
	Uneven
	HRFault
	RRFault
	RespFault
	EDAFault
	SkinTempFault
	// Count is the number of built-in features. Those of declared types follow them in a vector.
	Count
)

// Reserved is the number of features whose names no rule file can take. A name that a file declares wins over any
// later feature.
const Reserved = Hour + 1

// Info describes a built-in feature.
type Info struct {
	Name string
	// Coverage is the place of the feature that says how much signal this one rests on, or 0 if there is none.
	Coverage int
	// Daily features depend on how the sensor sits on the skin, so their baselines are learnt anew each shift.
	Daily bool
	// Ambient features say nothing of the person.
	Ambient bool
	// Says is what the wearer is told while the feature is 1. Such a feature marks a signal that was left out.
	Says string
}

// All describes the features, each at its place.
var All = [Count]Info{
	HR:               {Name: "hr", Coverage: HRCoverage},
	HRSlope:          {Name: "hr_slope", Coverage: HRCoverage},
	RR:               {Name: "rr", Coverage: RRCoverage},
	RMSSD:            {Name: "rmssd", Coverage: RRCoverage},
	SDNN:             {Name: "sdnn", Coverage: RRCoverage},
	PNN50:            {Name: "pnn50", Coverage: RRCoverage},
	SD1:              {Name: "sd1", Coverage: RRCoverage},
	SD2:              {Name: "sd2", Coverage: RRCoverage},
	LF:               {Name: "lf", Coverage: RRCoverage},
	HF:               {Name: "hf", Coverage: RRCoverage},
	LFHF:             {Name: "lf_hf", Coverage: RRCoverage},
	Artefacts:        {Name: "artefacts"},
	RespRate:         {Name: "resp_rate", Coverage: RespCoverage},
	EDA:              {Name: "eda", Coverage: EDACoverage, Daily: true},
	EDASlope:         {Name: "eda_slope", Coverage: EDACoverage, Daily: true},
	EDARise:          {Name: "eda_rise", Coverage: EDACoverage, Daily: true},
	SCRRate:          {Name: "scr_rate", Coverage: EDACoverage, Daily: true},
	SCRAmplitude:     {Name: "scr_amplitude", Coverage: EDACoverage, Daily: true},
	SkinTemp:         {Name: "skin_temp", Coverage: SkinTempCoverage, Daily: true},
	SkinTempSlope:    {Name: "skin_temp_slope", Coverage: SkinTempCoverage},
	Motion:           {Name: "motion", Coverage: AccCoverage},
	Movement:         {Name: "movement", Coverage: AccCoverage},
	Rhythm:           {Name: "rhythm", Coverage: AccCoverage},
	Vibration:        {Name: "vibration", Coverage: AccCoverage},
	Worn:             {Name: "worn"},
	Refitted:         {Name: "refitted"},
	HRCoverage:       {Name: "hr_coverage"},
	RRCoverage:       {Name: "rr_coverage"},
	RespCoverage:     {Name: "resp_rate_coverage"},
	EDACoverage:      {Name: "eda_coverage"},
	SkinTempCoverage: {Name: "skin_temp_coverage"},
	AccCoverage:      {Name: "acc_coverage"},
	AirTemp:          {Name: "air_temp", Ambient: true},
	Humidity:         {Name: "humidity", Ambient: true},
	CO2:              {Name: "co2", Ambient: true},
	Noise:            {Name: "noise", Ambient: true},
	Light:            {Name: "light", Ambient: true},
	Hour:             {Name: "hour", Ambient: true},
	Uneven:           {Name: "uneven", Says: "The beats are too uneven to use their variability."},
	HRFault:          {Name: "hr_fault", Says: "A pulse sensor seems stuck, and is left out."},
	RRFault:          {Name: "rr_fault", Says: "A sensor's beats repeat or add up to more time than has passed, and are left out."},
	RespFault:        {Name: "resp_rate_fault", Says: "A breathing sensor seems stuck, and is left out."},
	EDAFault:         {Name: "eda_fault", Says: "A sensor of skin conductance seems stuck, and is left out."},
	SkinTempFault:    {Name: "skin_temp_fault", Says: "A sensor of skin temperature seems stuck, and is left out."},
}

// Suffixes turn the name of a declared type into those of its features: mean, minimum, maximum and slope.
var Suffixes = [...]string{"", "_min", "_max", "_slope"}

// OfType gives the place of the first feature of the i-th declared type.
func OfType(i int) int { return Count + i*len(Suffixes) }
