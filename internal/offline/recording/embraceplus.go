package recording

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/twmb/avro"
	"github.com/twmb/avro/ocf"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// Empatica's EmbracePlus gives CSV files of one value a minute, and its raw signals in Avro files of some minutes
// each. Empatica's own script turns those into CSV files with a column unix_timestamp.

var embraceColumns = map[string][2]string{
	"pulse_rate_bpm": {detection.TypeHR, "bpm"}, "eda_scl_usiemens": {detection.TypeEDA, "uS"},
	"temperature_celsius": {detection.TypeSkinTemp, "C"}, "respiratory_rate_brpm": {detection.TypeRespRate, "1/min"},
	"eda": {detection.TypeEDA, "uS"}, "temperature": {detection.TypeSkinTemp, "C"},
	"x": {"acc_x", "g"}, "y": {"acc_y", "g"}, "z": {"acc_z", "g"},
}

func (b *builder) readEmbraceCSV(in *input) (string, error) {
	table := textfile.FindTable(in.lines, b.opts.Options, func(cells []string) bool {
		raw := strings.Join(cells, " ")
		return columnNamed(cells, "timestamp_unix") >= 0 && columnNamed(cells, "participant_full_id") >= 0 ||
			raw == "unix_timestamp eda" || raw == "unix_timestamp temperature" || raw == "unix_timestamp x y z" && strings.Contains(baseName(in.name), "acc")
	})
	if table == nil {
		return "", errOther
	}
	r := b.newTableReader(table, table.Header)
	for i := range r.channels {
		name, _ := textfile.Heading(r.channels[i].name)
		if known, ok := embraceColumns[name]; ok {
			r.channels[i].means, r.channels[i].unit = known[0], known[1]
		}
	}
	return "EmbracePlus CSV", r.read()
}

// maxAvroBlock bounds a block, packed or not. Half an hour of every signal takes about 2 MiB.
const maxAvroBlock = 16 << 20

type embraceSignal struct {
	Start  int64     `avro:"timestampStart"`
	Rate   float64   `avro:"samplingFrequency"`
	Values []float32 `avro:"values"`
}

type embraceScale struct {
	PhysicalMin int32   `avro:"physicalMin"`
	PhysicalMax int32   `avro:"physicalMax"`
	DigitalMin  int32   `avro:"digitalMin"`
	DigitalMax  int32   `avro:"digitalMax"`
	Factor      float64 `avro:"conversionFactor"`
}

type embraceMotion struct {
	Start int64        `avro:"timestampStart"`
	Rate  float64      `avro:"samplingFrequency"`
	Scale embraceScale `avro:"imuParams"`
	X     []int32      `avro:"x"`
	Y     []int32      `avro:"y"`
	Z     []int32      `avro:"z"`
}

type embraceRecord struct {
	Raw struct {
		Motion      embraceMotion `avro:"accelerometer"`
		EDA         embraceSignal `avro:"eda"`
		Temperature embraceSignal `avro:"temperature"`
		BVP         embraceSignal `avro:"bvp"`
		Peaks       struct {
			Nanos []int64 `avro:"peaksTimeNanos"`
		} `avro:"systolicPeaks"`
	} `avro:"rawData"`
}

func (b *builder) readEmbraceAvro(in *input) (string, error) {
	if !bytes.HasPrefix(in.magic, []byte("Obj\x01")) {
		return "", errOther
	}
	file, err := ocf.NewReader(in.content, ocf.WithMaxBlockBytes(maxAvroBlock), ocf.WithMaxDecompressedBlockBytes(maxAvroBlock),
		ocf.WithDecodeOpts(avro.SkipUnknown()))
	if err != nil {
		return "", fmt.Errorf("the Avro file is damaged: %s", err.Error())
	}
	defer file.Close()
	if !bytes.Contains(file.Metadata()["avro.schema"], []byte(`"rawData"`)) {
		return "", unknown("it is an Avro file, but not of an EmbracePlus")
	}
	for b.err == nil {
		var record embraceRecord
		if err := file.Decode(&record); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return "", fmt.Errorf("the Avro file is damaged, or has a block over the limit of %d MiB: %s", maxAvroBlock>>20, err.Error())
		}
		b.addEmbrace(&record)
		b.err = cmp.Or(b.err, b.ctx.Err())
	}
	return "EmbracePlus Avro", nil
}

func (b *builder) addEmbrace(record *embraceRecord) {
	raw := &record.Raw
	open := func(name string, q quantity, start int64, rate float64, count int) *feed {
		if count == 0 {
			return nil
		}
		if !isRate(rate) || q.kind.CheckRate(rate) != nil {
			b.note("rate "+name, func() string { return fmt.Sprintf("%s is passed over, as its rate is %g", name, rate) })
			return nil
		}
		b.tell(name, column{quantity: q}, math.Round(rate))
		return &feed{column{quantity: q}, b.newSampler(DefaultDevice, q.kind, detection.Time(start), rate)}
	}
	add := func(name, typ string, s *embraceSignal) {
		if to := open(name, b.stored(typ), s.Start, s.Rate, len(s.Values)); to != nil {
			for _, value := range s.Values {
				to.take(float64(value), 0)
			}
			to.flush()
		}
	}
	add("eda", detection.TypeEDA, &raw.EDA)
	add("temperature", detection.TypeSkinTemp, &raw.Temperature)
	if b.waveform(detection.TypePPG) != "" && (b.opts.Waveforms || len(raw.Peaks.Nanos) == 0) {
		add("bvp", detection.TypePPG, &raw.BVP)
	} else if len(raw.BVP.Values) > 0 {
		b.explain("passed over: bvp, as the device's own beats are there")
	}
	m, q := &raw.Motion, b.stored(detection.TypeAcc)
	// Schemas from 6.5 on state the factor.
	q.factor = cmp.Or(m.Scale.Factor, (float64(m.Scale.PhysicalMax)-float64(m.Scale.PhysicalMin))/(float64(m.Scale.DigitalMax)-float64(m.Scale.DigitalMin)))
	count := min(len(m.X), len(m.Y), len(m.Z))
	if to := open("accelerometer", q, m.Start, m.Rate, count); to != nil {
		for i := range count {
			for a, counts := range [3]int32{m.X[i], m.Y[i], m.Z[i]} {
				to.axis = axisX + axis(a)
				to.take(float64(counts), 0)
			}
		}
		to.flush()
	}
	q = b.stored(detection.TypeRR)
	for i := 1; i < len(raw.Peaks.Nanos); i++ {
		at, before := raw.Peaks.Nanos[i]/1000, raw.Peaks.Nanos[i-1]/1000
		if ms := float64(at-before) / 1000; ms <= q.kind.Max { // A longer step is a gap.
			b.addSample(b.seriesOf(DefaultDevice, q.kind, noAxis), detection.Time(at), b.accept(q, ms, 0))
		}
	}
	if len(raw.Peaks.Nanos) > 1 {
		b.explain("the steps between systolicPeaks are rr")
	}
}
