package recording

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/avro"
	"github.com/twmb/avro/ocf"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
)

func TestPublicAndHardFilesGiveTheirSignals(t *testing.T) {
	for _, c := range []struct {
		name, format, first, typ string
		count                    int
		mean                     float64
		opts                     Options
	}{
		{"cases/short-header.fit", "FIT", "", "hr", 300, 72, Options{}},
		{"cases/date-stuck-at-midnight.csv", "wide CSV", "2026-03-14T23:50:00Z", "hr", 1200, 85, Options{}},
		{"cases/polar-flow.csv", "Polar Flow", "2026-03-14T09:30:00Z", "hr", 600, 72, Options{}},
		{"cases/r-row-names.csv", "wide CSV", "2026-03-02T08:00:00Z", "co2", 20, 710, Options{}},
		{"cases/aranet.csv", "wide CSV", "2026-03-14T09:30:00Z", "co2", 15, 1400, Options{}},
		{"cases/aranet.csv", "wide CSV", "", "air_temp", 15, 28, Options{}},
		{"cases/embraceplus-pulse.csv", "EmbracePlus CSV", "2026-03-02T08:00:00Z", "hr", 30, 67, Options{}},
		{"cases/shimmer.csv", "Shimmer", "2026-03-02T08:00:00Z", "eda", 1600, 4, Options{}},
		{"cases/zephyr-summary.csv", "wide CSV", "2026-03-14T09:30:00Z", "hr", 400, 72, Options{}},
		{"device-files/garmin-fit/sample-activity-indoor-trainer.fit", "FIT", "", "hr", 2263, 147.7, Options{}},
		{"device-files/garmin-fit/event_timestamp.fit", "FIT", "", "hr", 11292, 134.7, Options{}},
		{"device-files/biosppy/ecg.txt", "BioSPPy text", "", "ecg", 9996, 2053.4, Options{}},
		{"device-files/biosppy/eda.txt", "BioSPPy text", "", "eda", 322, 16, columns("EDA=eda[25/4096uS]")},
		{"device-files/biosppy/rri.txt", "RR text", "", "rr", 480, 623.3, Options{}},
		{"device-files/heartpy/data.csv", "a table", "", "ppg", 2483, 515, atRate(100, "1=ppg")},
		{"device-files/opensignals/SampleECG.txt", "OpenSignals", "2016-06-11T07:03:47Z", "ecg", 22350, 509.2, Options{}},
		{"device-files/hexoskin/RR_interval.csv", "wide CSV", "", "rr", 141, 829, Options{}},
		{"device-files/hexoskin/heart_rate.csv", "a table", "", "hr", 128, 73.2, Options{}},
		{"device-files/emotibit/2025-06-27_09-56-59-929206.csv", "EmotiBit", "2025-06-27T09:57:00Z", "eda", 178, 1, Options{}},
	} {
		rec, packets := openShared(t, c.name, c.opts)
		values, first := valuesOf(packets, c.typ), rec.First.UTC().Format(time.RFC3339)
		if rec.Format != c.format || c.first != "" && first != c.first || len(values) != c.count || !(math.Abs(mean(values)-c.mean) <= 0.5) || rec.Last-rec.First > 2*detection.Hour {
			t.Errorf("%s: %s from %s, %d of %s around %.1f; %q %q", c.name, rec.Format, first, len(values), c.typ, mean(values), rec.Legend, rec.Notes)
		}
		if last := rec.Last.UTC().Format("15:04:05.000"); strings.HasSuffix(c.name, "timestamp.fit") && last != "14:58:29.148" {
			t.Errorf("the strap's last pulse is at %s", last)
		}
	}
}

func atRate(rate float64, flags ...string) Options {
	opts := columns(flags...)
	opts.Rate = rate
	return opts
}

func rows(n int, row func(i int) string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(row(i) + "\n")
	}
	return text.String()
}

const (
	tcx = ` <?xml version="1.0" encoding="ISO-8859-1"?><TrainingCenterDatabase><Lap><AverageHeartRateBpm><Value>99</Value></AverageHeartRateBpm>
<Trackpoint><Time>2026-03-02T08:15:00Z</Time><HeartRateBpm>
  <Value>70</Value>
</HeartRateBpm></Trackpoint><Trackpoint><Time>2026-03-02T08:15:01Z</Time><Cadence>80</Cadence></Trackpoint>
<Trackpoint><Time>2026-03-02T09:15:02.500+01:00</Time><HeartRateBpm><Value>72</Value></HeartRateBpm></Trackpoint></Lap></TrainingCenterDatabase>`
	apple = `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE HealthData [
<!-- It's the export's own -->
<!ELEMENT HealthData (Record*)>
]>
<HealthData locale="en_US">
 <Record type="HKQuantityTypeIdentifierStepCount" sourceName="Phone" unit="count" startDate="2026-03-02 09:15:00 +0100" value="80"/>
 <Record type="HKQuantityTypeIdentifierHeartRate" sourceName="Ann’s Watch" device="&lt;&lt;HKDevice&gt;" unit="count/min" startDate="2026-03-02 09:15:00 +0100" value="70.5"/>
 <Record type="HKQuantityTypeIdentifierHeartRateVariabilitySDNN" sourceName="Ann’s Watch" unit="ms" startDate="2026-03-02 09:15:10 +0100" value="40">
  <InstantaneousBeatsPerMinute bpm="75" time="1:45:11.00 PM"/><InstantaneousBeatsPerMinute bpm="73" time="13:45:11,82"/>
 </Record>
</HealthData>`
	openSignals = "# OpenSignals Text File Format. Version 1\n" +
		`# {"b": {"position": 1, "device": "biosignalsplux", "column": ["nSeq", "CH1"], "sensor": ["EDA"], "resolution": [16]}, ` +
		`"a": {"sampling rate": 100, "date": "2026-3-2", "time": "8:15:0.0", "column": ["nSeq", "A1"], "sensor": ["ECGBIT"]}}` +
		"\n# EndOfHeader\n0\t500\t0\t16384\t\n1\t510\t1\t16384\t\n2\t520\t2\t16384\t\n3\t530\t3\t16384\t\n"
	bioSPPy  = "# Simple Text Format\n# Sampling Rate (Hz):= 50.00\n# Date:= 2026-03-02T08:15:00\n# Labels:= PPG\tEMG\n900\t1\n910\t2\n"
	emotiBit = "1000,1,1,TL,1,100,2026-03-02_08-15-00-000000\n1000,2,1,EA,1,100,0.5\n1100,3,2,EA,1,100,0.6,0.7\n1100,4,1,GX,1,100,3\n" +
		"1200,5,1,AX,1,100,0.1\n1200,6,1,AY,1,100,0.2\n1200,7,1,AZ,1,100,0.9\n1300,8,2,EA,1,100,0.8\n"
	shimmer = "\"sep=\t\"\nS_Timestamp_Unix_CAL\tS_GSR_Range_CAL\tS_GSR_Skin_Resistance_CAL\tS_PPG_IBI_CAL\tS_Temperature_BMP280_CAL\t\n" +
		"ms\tno_units\tkOhms\tms\tDegrees Celsius\t\n1.7724393E12\t1\t250\t-1.0\t30\t\n1.7724393005E12\t1\t500\t800\t30\t\n"
	polarPPI = "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr [bpm]\n" +
		"2026-03-02T08:15:00.000;800;9;0;1;1;70\n2026-03-02T08:15:00.810;810;9;0;0;1;70\n2026-03-02T08:15:01.630;820;9;0;0;0;70\n"
	sidecar = `{"SamplingFrequency": 25, "StartTime": -3, "Columns": ["cardiac", "trigger", "skin_conductance"], "skin_conductance": {"Units": "microsiemens"}}`
)

func bids(sidecar, table string) string {
	return zipped(map[string]string{"sub-1_physio.json": sidecar, "sub-1_physio.tsv.gz": gzipped(table)})
}

func embraceAvro(t testing.TB, factor bool) string {
	record := func(name string, fields ...string) string {
		var list []string
		for i := 0; i < len(fields); i += 2 {
			list = append(list, fmt.Sprintf(`{"name":%q,"type":%s}`, fields[i], fields[i+1]))
		}
		return fmt.Sprintf(`{"type":"record","name":%q,"fields":[%s]}`, name, strings.Join(list, ","))
	}
	array := func(of string) string { return `{"type":"array","items":"` + of + `"}` }
	timed := func(name string, fields ...string) string {
		return record(name, append(fields, "timestampStart", `"long"`, "samplingFrequency", `"float"`)...)
	}
	scale := []string{"physicalMin", `"int"`, "physicalMax", `"int"`, "digitalMin", `"int"`, "digitalMax", `"int"`}
	if factor {
		scale = append(scale, "conversionFactor", `"double"`)
	}
	schema, err := avro.Parse(record("All", "timezone", `"int"`, "rawData", record("Raw",
		"accelerometer", timed("Acc", "imuParams", record("Imu", scale...), "x", array("int"), "y", array("int"), "z", array("int")),
		"eda", timed("Eda", "values", array("float")), "bvp", timed("Bvp", "values", array("float")), "steps", timed("Steps", "values", array("int")),
		"systolicPeaks", record("Peaks", "peaksTimeNanos", array("long")))))
	if err != nil {
		t.Fatal(err)
	}
	type fields = map[string]any
	const start = int64(1772439300e6)
	signal := func(rate float32, f fields) fields {
		f["timestampStart"], f["samplingFrequency"] = start, rate
		return f
	}
	imu := fields{"physicalMin": -16, "physicalMax": 16, "digitalMin": -32768, "digitalMax": 32768}
	if factor {
		imu["physicalMax"], imu["conversionFactor"] = 99, 1.0/2048
	}
	var out bytes.Buffer
	w, err := ocf.NewWriter(&out, schema, ocf.WithCodec(ocf.DeflateCodec(1)))
	if err != nil {
		t.Fatal(err)
	}
	err = w.Encode(fields{"timezone": 3600, "rawData": fields{
		"accelerometer": signal(64, fields{"imuParams": imu, "x": []int32{0}, "y": []int32{1024}, "z": []int32{2048}}),
		"eda":           signal(4, fields{"values": []float32{0.5, 0.75}}), "bvp": signal(64, fields{"values": []float32{1, 2}}),
		"steps":         signal(0.2, fields{"values": []int32{3}}),
		"systolicPeaks": fields{"peaksTimeNanos": []int64{start * 1000, start*1000 + 8e8, start*1000 + 9e9, start*1000 + 97e8}},
	}})
	if err = cmp.Or(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestExportsGiveTheRightValues(t *testing.T) {
	const avroPackets = "eda@0[0.5 0.75] acc@0[0 0.5 1] rr@0.8[800] rr@9.7[700]"
	parsed := func(tag, value string) string {
		return "LocalTimestamp,EmotiBitTimestamp,PacketNumber,DataLength,TypeTag,ProtocolVersion,DataReliability," + tag + "\n1772439300.0,5,1,1," + tag + ",1,100," + value
	}
	for name, c := range map[string]struct{ content, want, note string }{
		"TCX":            {tcx, "hr@0[70] hr@2.5[72]", ""},
		"TCX, cut short": {tcx[:len(tcx)-90], "hr@0[70]", "cut short"},
		"Apple Health": {
			zipped(map[string]string{"a/export.xml": apple, "a/export_cda.xml": "<x/>", "a/workout-routes/1.gpx": "<gpx/>"}), "hr@0[70.5] rr@11[800] rr@11.82[820]", "",
		},
		"OpenSignals":           {openSignals, "ecg@0[500 510 520 530] eda@0[6.25]", ""},
		"BioSPPy":               {bioSPPy, "ppg@0[900 910]", ""},
		"BioSPPy with a title":  {"Monday\n" + bioSPPy, "ppg@0[900 910]", ""},
		"EmotiBit from Excel":   {replaced(emotiBit, ",", ";", ".", ","), "eda@0[0.5] eda@0.05[0.6] eda@0.1[0.7] acc@0.2[0.1 0.2 0.9]", "line 8"},
		"EmotiBit":              {emotiBit, "eda@0[0.5] eda@0.05[0.6] eda@0.1[0.7] acc@0.2[0.1 0.2 0.9]", "line 8: a packet that is damaged"},
		"EmotiBit, parsed":      {zipped(map[string]string{"a_AX.csv": parsed("AX", "0"), "a_AY.csv": parsed("AY", "0"), "a_AZ.csv": parsed("AZ", "1"), "a_EA.csv": parsed("EA", "2")}), "acc@0[0 0 1] eda@0[2]", ""},
		"Shimmer":               {shimmer, "eda@0[4] eda@0.5[2] rr@0.5[800]", ""},
		"Polar's skin contact":  {polarPPI, "rr@0[800] rr@1.63[820]", "line 3: a beat without skin contact"},
		"Polar's flags swapped": {strings.Replace(polarPPI, ";0;0;1;", ";0;1;0;", 1), "rr@0[800] rr@1.63[820]", "line 3: a beat without skin contact"},
		"EmbracePlus Avro":      {embraceAvro(t, false), avroPackets, ""},
		"a later Avro schema":   {embraceAvro(t, true), avroPackets, ""},
		"EmbracePlus CSV": {
			"timestamp_unix,timestamp_iso,participant_full_id,temperature_celsius,missing_value_reason\n1772439240000,x,1,,device_not_recording\n1772439300000,x,1,33.5,\n",
			"skin_temp@0[33.5]", "",
		},
	} {
		rec, err := openText(c.content, Options{})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		notes := strings.Join(rec.Notes, "\n")
		if got := rec.First.UTC().Format(time.RFC3339Nano) + " " + describe(t, rec); got != "2026-03-02T08:15:00Z "+c.want || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
			t.Errorf("%s: got %s, notes %q", name, got, notes)
		}
	}
}

func TestAnyTableIsReadAsItIsDescribed(t *testing.T) {
	for name, c := range map[string]struct {
		content, want string
		opts          Options
	}{
		"BIDS":               {bids(sidecar, "5\t0\t2\n6\t1\tn/a\n"), "ppg@0[5 6] eda@0[2 NaN]", Options{}},
		"own headings":       {"when;Puls;GSR\n0;70;0,002\n1;71;0,003\n", "hr@0[70] eda@0[2] hr@1[71] eda@1[3]", columns("when=time", "puls=hr", "GSR=eda[mS]")},
		"no header":          {"0 70 9\n500  71 9\n", "hr@0[70] hr@0.5[71]", columns("1=time[ms]", "2=hr")},
		"titles and a gap":   {"Cab 12\nrate,2\n\n70,\n71,0.6\n", "hr@0[70 71] eda@0[NaN 0.6]", atRate(2, "1=hr", "2=eda[uS]")},
		"a rate":             {"Cab 12\n\nA,B\n1,0.5\n2,0.6\n3,0.7\n", "eda@0[0.5 0.6] eda@1[0.7]", atRate(2, "B=eda[µS]")},
		"a rate and headers": {"time,eda [uS]\n0,0.5\n1,0.6\n", "eda@0[0.5 0.6]", atRate(4)},
		"decimal commas":     {"eda [uS]\n0,5\n0,6\n", "eda@0[0.5 0.6]", atRate(4)},
		"axes in counts":     {"0,32,64\n0,0,64\n", "acc@0[0 0.5 1 0 0 1]", atRate(32, "1=acc_x[1/64g]", "2=acc_y[g/64]", "3=acc_z[0.015625 g]")},
		"one of two":         {"time,hr,pulse\n0,70,80\n", "hr@0[80]", columns("pulse=hr")},
		"one left out":       {"time,hr,pulse\n0,70,80\n", "hr@0[70]", columns("3=skip")},
		"beats in ticks":     {"n,ticks\n7,256\n7,192\n", "rr@0[1000] rr@0.75[750]", columns("ticks=rr[1/256 s]")},
		"a row of units":     {"time,eda,skin_temp\nms,microsiemens,degC\n0,2,33\n", "eda@0[2] skin_temp@0[33]", Options{}},
		"a list of beats":    {"time,rr\n0.5,\"[800, 810]\"\n1,[]\n2.1,[790]\n", "rr@0[800] rr@0.81[810] rr@1.6[790]", Options{}},
		"beats and commas":   {"time;rr [ms]\n0.5;800,810\n2.1;790\n", "rr@0[800] rr@0.81[810] rr@1.6[790]", Options{}},
		"beats in decimals":  {"time;rr [ms]\n0,5;800,750\n1,5;790,500\n", "rr@0[800.75] rr@1[790.5]", Options{}},
		"a fast ECG":         {rows(8000, func(i int) string { return fmt.Sprint(i % 2) }), "ecg@0[0.5 x2000] ecg@1[0.5 x2000]", atRate(4000, "1=ecg")},
		"rounded stamps and a gap": {
			"time [ms],ecg [uV]\n" + rows(390, func(i int) string { return fmt.Sprintf("%.0f,%d", float64(i+i/260*650)/0.13, i/130*1000) }),
			"ecg@0[0 x130] ecg@1[1 x130] ecg@7[2 x130]", Options{},
		},
		"stamps of whole seconds": {"time,ppg\n" + rows(256, func(i int) string { return fmt.Sprint(i/64, ",", i) }), "ppg@0[0 x64] ppg@1[64 x64] ppg@2[128 x64] ppg@3[192 x64]", Options{}},
		"a day of each signal": {
			"time,type,value,unit\n2026-03-02 00:00:00,hr,70,bpm\n2026-03-02 23:59:00,hr,71,bpm\n2026-03-02 00:00:00,eda,1,uS\n", "hr@0[70] eda@0[1] hr@86340[71]", Options{},
		},
	} {
		if rec, err := openText(c.content, c.opts); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := outline(t, rec); got != c.want || rec.Notes != nil {
			t.Errorf("%s: got %s, notes %q", name, got, rec.Notes)
		}
	}
}

func TestARefusalSaysWhatTheFileSeemsToHoldAndWhichFlagSettlesIt(t *testing.T) {
	wave := func(i int) float64 { return math.Round(600 + 200*math.Sin(float64(i)/13)) }
	for _, c := range []struct {
		content, want string
		opts          Options
	}{
		{rows(900, func(i int) string { return fmt.Sprint(wave(i)) }), "like a raw waveform\n.*\n  transsafe score f --column '1=TYPE.UNIT.' --rate HZ$", Options{}},
		{"t,level\n" + rows(30, func(i int) string { return fmt.Sprint(i, ",7") }), "score f --column 't=time' --column 'level=TYPE.UNIT.'$", Options{}},
		{"ECG\n800\n810\n", "it holds ecg, which needs times or a rate\n.*\n.* f --rate HZ$", Options{}},
		{rows(900, func(i int) string { return fmt.Sprint(float64(i)/100, " ", 800+i*7%50) }), "far more than the time that passed", Options{}},
		{"time,rr\n" + rows(900, func(i int) string { return fmt.Sprint(float64(i)/4, ",", 800+i/3*7%50) }), "add up to 3.* held and resampled", Options{}},
		{"time,rr\n" + rows(90, func(i int) string { return fmt.Sprint(i*800, ",800") }), "give --time-unit ms", Options{}},
		{"time,hr\n" + rows(900, func(i int) string { return fmt.Sprint(float64(i)/100, ",", wave(i)-200) }), "may be a raw signal", Options{}},
		{"time,hr\n" + rows(900, func(i int) string { return fmt.Sprint(float64(i)/100, ",", wave(i)/5) }), "as no pulse does", Options{}},
		{"timer,hr\n" + rows(900, func(i int) string { return fmt.Sprint(i*8, ",", wave(i)) }), "--column 'timer=time' --column 'hr=TYPE.UNIT.'$", Options{}},
		{",ECG,EDA,Light\n" + rows(900, func(i int) string { return fmt.Sprint(i, ",0.1,4,5") }), "f --column 'EDA=eda.UNIT.' --rate HZ$", Options{}},
		{"n,MLII,V5\n" + rows(900, func(i int) string { return fmt.Sprint(i, ",", wave(i), ",1000") }), "3 columns(.*\n)*.*'V5=TYPE.UNIT.' --rate HZ$", Options{}},
		{rows(900, func(i int) string { return fmt.Sprint(i * i * 7919 % 1024) }), "too short or too long", Options{}},
		{rows(2000, func(i int) string { return fmt.Sprint(wave(i/12) + 600 + float64(i*i%7)) }), "like a raw signal", Options{}},
		{"time,rr\n" + rows(90, func(i int) string { return fmt.Sprint(i, ",256") }), "count 1/256 s", Options{}},
		{"time,ecg\n0,1\n1,2\n2,3\n", "ecg is passed over: it needs .* 100 or more a second, and has 1", Options{}},
		{"time,hr\n0,70\n", `names "puls", which is not there; .* 1 "time", 2 "hr"`, columns("puls=hr")},
		{"70\n71\n", `"heart" is no type`, atRate(1, "1=heart")},
		{"70\n71\n", "hr needs times: add --rate", columns("1=hr")},
		{"800\n810\n", "beats have no rate", atRate(4, "1=rr")},
		{"70\n", "--rate takes", atRate(-1)},
		{bids("{}", "1\n"), "with a SamplingFrequency and Columns", Options{}},
		{"<HealthData>\n<a b='" + strings.Repeat("x", 5<<20), "line 2: a tag or a text is longer than the limit of 4 MiB", Options{}},
		{embraceAvro(t, false)[:900], "the Avro file is damaged", Options{}},
	} {
		if _, err := openText(c.content, c.opts); err == nil || !regexp.MustCompile(c.want).MatchString(err.Error()) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestTimesSettleWhatBeatsCount(t *testing.T) {
	for name, c := range map[string]struct {
		content string
		mean    float64
	}{
		"ms after commas":  {rows(60, func(i int) string { return fmt.Sprintf("%.3f,750", 0.75*float64(i)) }), 750},
		"1/256 s":          {rows(60, func(i int) string { return fmt.Sprintf("%.3f,320", 1.25*float64(i)) }), 1250},
		"1/1024 s":         {rows(60, func(i int) string { return fmt.Sprintf("%.3f 768", 0.75*float64(i)) }), 750},
		"times in 1/256 s": {"time [s/256],rr [s/256]\n" + rows(60, func(i int) string { return fmt.Sprint(1500000000*256+192*i, ",192") }), 750},
	} {
		rec, err := openText(c.content, Options{})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		var values []float32
		err = rec.Each(func(p *detection.Packet) error {
			values = append(values, p.Values...)
			return nil
		})
		if passed := float64(rec.Last-rec.First) / float64(detection.Millisecond); err != nil || mean(values) != c.mean || math.Abs(passed/c.mean-59.5) > 1 {
			t.Errorf("%s: beats of %g ms over %g ms, %v", name, mean(values), passed, err)
		}
	}
}

func TestRealBeatsLookLikeBeatsAndRealWaveformsDoNot(t *testing.T) {
	asFloats := func(values []float32, every int, scale, offset float64) (out []float64) {
		for i := 0; i < len(values); i += every {
			out = append(out, float64(values[i])*scale+offset)
		}
		return out
	}
	root := shared.Path(t, "")
	for _, pattern := range []string{"studies/drowsiness/*.txt", "field/fibrillation/*.txt", "hrv-reference/rr/*.txt", "device-files/rr-*/*_rri.*"} {
		names, _ := fs.Glob(os.DirFS(root), pattern)
		if len(names) == 0 {
			t.Fatalf("no file matches %s", pattern)
		}
		for _, name := range names {
			_, packets := openShared(t, name, Options{})
			beats := asFloats(valuesOf(packets, "rr"), 1, 1, 0)
			for _, size := range []int{250, 2000} {
				for part := range slices.Chunk(beats[:min(len(beats), 8000)], size) {
					if why := unlikeBeats(part); why != "" {
						t.Errorf("%d beats of %s: %s", size, name, why)
					}
				}
			}
		}
	}
	for _, record := range []string{"102", "108", "119", "207"} {
		_, packets := openShared(t, "waveforms/ecg/"+record+".hea", Options{})
		for _, every := range []int{1, 3} {
			if unlikeBeats(asFloats(valuesOf(packets, "ecg"), every, 200, 1024)[:12000]) == "" {
				t.Errorf("the counts of %s at %d Hz pass for beats", record, 360/every)
			}
		}
	}
	for _, name := range []string{"device-files/heartpy/data.csv", "device-files/biosppy/eda.txt", "device-files/biosppy/ecg.txt", "hrv-reference/eda/eda_rest_quiet_4hz.txt"} {
		content, _ := os.ReadFile(shared.Path(t, name))
		if rec, err := openText(regexp.MustCompile("#.*\n").ReplaceAllString(string(content), ""), Options{}); !errors.Is(err, errUnknown) {
			t.Errorf("%s without its header gives %+v, %v", name, rec, err)
		}
	}
}

func TestAFITFileIsStillHeldToItsChecksum(t *testing.T) {
	whole, err := os.ReadFile(shared.Path(t, "cases/short-header.fit"))
	if err != nil {
		t.Fatal(err)
	}
	if rec, err := openText(string(whole)+"\x00\x00\x00", Options{}); err != nil || !strings.Contains(rec.Notes[0], "follows the end") {
		t.Errorf("got %+v, %v", rec, err)
	}
	whole[len(whole)-3]++
	if _, err := openText(string(whole), Options{}); err == nil || !strings.Contains(err.Error(), "checksum") {
		t.Errorf("got %v", err)
	}
}

func TestDoubtsAreNamed(t *testing.T) {
	varied := func(i int) int { return int(uint32(i*i+1) * 2654435761 >> 27) }
	table := func(heading string, row func(i int) (float64, int)) string {
		return "time," + heading + "\n" + rows(1200, func(i int) string {
			at, value := row(i)
			return fmt.Sprint(at, ",", value)
		})
	}
	for want, content := range map[string]string{
		"":                              table("hr", func(i int) (float64, int) { return float64(i), 60 + varied(i) }),
		"hr has a duplicated stretch":   table("hr", func(i int) (float64, int) { return float64(i), 60 + varied(i%900) }),
		"600 readings have the time of": table("hr", func(i int) (float64, int) { return float64(i % 600), 60 + varied(i%600) }),
		"hr seems held and resampled":   table("hr", func(i int) (float64, int) { return float64(i) / 4, 60 + varied(i/4) }),
		"light is below 1 lx in 100 %":  table("light", func(i int) (float64, int) { return float64(i), 0 }),
		"eda is below 0.02 µS in 50 %":  table("eda [nS]", func(i int) (float64, int) { return float64(i), i / 600 * (900 + varied(i)) }),
	} {
		rec, err := openText(content, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if doubts, err := rec.Doubts(); err != nil || len(doubts) != min(len(want), 1) || !strings.Contains(strings.Join(doubts, ""), want) {
			t.Errorf("got %q, %v; want %s", doubts, err, want)
		}
	}
}

func fuzzSeeds(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) { fuzzFile(t, content, Options{}) })
}

func FuzzTCX(f *testing.F)         { fuzzSeeds(f, tcx) }
func FuzzAppleHealth(f *testing.F) { fuzzSeeds(f, apple) }
func FuzzOpenSignals(f *testing.F) { fuzzSeeds(f, openSignals) }
func FuzzBioSPPy(f *testing.F)     { fuzzSeeds(f, bioSPPy) }
func FuzzEmotiBit(f *testing.F) {
	fuzzSeeds(f, emotiBit, "EmotiBitTimestamp,TypeTag,PG\n0,PG,1\n40,PG,2\n80,PG,3\n")
}
func FuzzShimmer(f *testing.F) { fuzzSeeds(f, shimmer) }
func FuzzEmbracePlus(f *testing.F) {
	fuzzSeeds(f, embraceAvro(f, true), "unix_timestamp,eda\n1772439300000000,1\n")
}
func FuzzPolar(f *testing.F) {
	fuzzSeeds(f, polarPPI, "Sport,Date,Start time\nRUN,02-03-2026,08:15:00\nTime,HR (bpm)\n00:00:01,70\n")
}

func FuzzBIDS(f *testing.F) {
	f.Add(sidecar, "5\t0\t2\n")
	f.Fuzz(func(t *testing.T, sidecar, table string) { fuzzFile(t, bids(sidecar, table), Options{}) })
}

func FuzzAnyTable(f *testing.F) {
	f.Add("A,B\ns,mV\n0,1\n0.01,2\n0.02,3\n", "B=ecg[0.5uV]", 0.0)
	f.Add("1 [800,810]\n2 790\n", "2=rr[s/1024]", 0.0)
	f.Add("1;2\n3;4\n", "1=ppg", 64.0)
	f.Fuzz(func(t *testing.T, content, flag string, rate float64) { fuzzFile(t, content, atRate(rate, flag)) })
}
