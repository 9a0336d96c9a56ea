package recording

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// shimmerSignals are the parts of the headings in an export of Shimmer's Consensys, such as
// Shimmer_1A2B_GSR_Skin_Conductance_CAL, with the units that stand if the row of units is missing.
var shimmerSignals = []struct{ part, means, unit string }{
	{"skin_conductance", detection.TypeEDA, "uS"}, {"skin_resistance", detection.TypeEDA, "kOhm"}, {"_gsr_cal", detection.TypeEDA, "kOhm"},
	{"tohr", detection.TypeHR, "bpm"}, {"_ibi", detection.TypeRR, "ms"}, {"skin_temperature", detection.TypeSkinTemp, "C"},
	{"_status", "", ""}, {"_resp", "", ""}, {"_ppg", detection.TypePPG, ""}, {"_ecg_l", detection.TypeECG, "mV"},
	{"accel_ln_x", "acc_x", "m/s2"}, {"accel_ln_y", "acc_y", "m/s2"}, {"accel_ln_z", "acc_z", "m/s2"},
	{"accel_wr_x", "acc_x", "m/s2"}, {"accel_wr_y", "acc_y", "m/s2"}, {"accel_wr_z", "acc_z", "m/s2"},
}

var shimmerTime = regexp.MustCompile(`(?i)[_ ]timestamp[\w ]*[_ ]cal$`)

func (b *builder) readShimmer(in *input) (string, error) {
	table := textfile.FindTable(in.lines, b.opts.Options, func(cells []string) bool {
		return len(cells) > 1 && slices.ContainsFunc(cells, func(cell string) bool { return shimmerTime.MatchString(cell) && !strings.ContainsAny(cell, "\t;,") })
	})
	if table == nil {
		return "", errOther
	}
	r := b.newTableReader(table, table.Header)
	for i := range r.channels {
		c := &r.channels[i]
		name, _ := textfile.Heading(c.name)
		if shimmerTime.MatchString(name) && (r.timeColumn < 0 || strings.Contains(name, "unix")) {
			r.timeIn(i, "ms")
		}
		for _, s := range shimmerSignals {
			if strings.Contains(name, s.part) && strings.HasSuffix(name, "_cal") {
				c.means, c.unit = s.means, cmp.Or(c.unit, s.unit)
				break
			}
		}
		if c.means == detection.TypeECG || c.means == detection.TypePPG {
			c.means = b.waveform(c.means)
		}
	}
	// Resistance is saved with fewer digits, so conductance is preferred wherever it stands.
	if slices.ContainsFunc(r.channels, func(c channel) bool {
		return c.means == detection.TypeEDA && strings.Contains(strings.ToLower(c.name), "conductance")
	}) {
		for i, c := range r.channels {
			if c.means == detection.TypeEDA && !strings.Contains(strings.ToLower(c.name), "conductance") {
				r.channels[i].means = ""
			}
		}
	}
	r.noValue = func(cell string) bool { return cell == "-1" || cell == "-1.0" || cell == "-1,0" }
	return "Shimmer", r.read()
}
