package recording

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// A BIDS physiological recording is a table without a header, NAME_physio.tsv.gz, which NAME_physio.json describes.

const maxSidecar = 1 << 20

func isBIDSSidecar(name string) bool { return strings.HasSuffix(baseName(name), "_physio.json") }

var errBIDSSidecar = unknown("it describes a BIDS recording; name the .tsv.gz beside it")

func (b *builder) readBIDS(in *input) (string, error) {
	if isBIDSSidecar(in.name) {
		return "", errBIDSSidecar
	}
	stem, isTable := strings.CutSuffix(strings.TrimSuffix(in.name, ".gz"), "_physio.tsv")
	if !isTable {
		return "", errOther
	}
	name := stem + "_physio.json"
	file, err := in.beside(name)
	if err != nil && b.opts.Columns == nil && !b.startsWithHeader(in) {
		return "", b.withCommandLine(unknown("a BIDS recording needs %s beside it", textfile.Quote(name)), in)
	} else if err != nil {
		return "", errOther
	}
	defer file.Close()
	lines, err := textfile.NewReader(io.LimitReader(file, maxSidecar), b.opts.Options)
	var fields map[string]json.RawMessage
	var rate float64
	var names []string
	if err == nil {
		err = json.NewDecoder(lines.Rest()).Decode(&fields)
	}
	if cmp.Or(err, json.Unmarshal(fields["SamplingFrequency"], &rate), json.Unmarshal(fields["Columns"], &names)) != nil || !isRate(rate) {
		return "", fmt.Errorf("%s must be JSON of at most 1 MiB, with a SamplingFrequency and Columns", textfile.Quote(name))
	}
	channels := make([]channel, len(names))
	for i, name := range names {
		var about struct{ Units, Description, LongName string }
		_ = json.Unmarshal(fields[name], &about) // A column need not be described.
		channels[i] = b.labelled(name, about.Units, rate)
		if strings.EqualFold(name, "cardiac") { // The standard means a pulse waveform, but many put an ECG there.
			text := strings.ToLower(about.Description + " " + about.LongName)
			if channels[i].means = b.waveform(detection.TypePPG); strings.Contains(text, "ecg") || strings.Contains(text, "electrocardio") {
				channels[i].means = b.waveform(detection.TypeECG)
			}
		}
	}
	b.findAxes(channels)
	if b.startsWithHeader(in) {
		in.lines.Skip(in.first + 1)
	}
	// StartTime counts from the start of a scan, which has no date either.
	return "BIDS physio", b.readSteady(textfile.NewTable(in.lines, b.opts.Options, '\t'), channels, b.startUndated())
}

func (b *builder) startsWithHeader(in *input) bool {
	cells, _ := textfile.Split(nil, in.head[in.first], '\t')
	return !slices.ContainsFunc(cells, func(cell string) bool { return cell == "n/a" || textfile.IsNumber(cell) })
}
