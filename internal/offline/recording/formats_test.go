package recording

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
	"github.com/transsafe/transsafe/rules"
)

func openText(content string, opts Options) (*Recording, error) {
	return OpenFS(context.Background(), fstest.MapFS{"f": {Data: []byte(content)}}, "f", opts)
}

// describe writes each packet as its type, its time in seconds after the first sample, and its values.
func describe(t testing.TB, rec *Recording) string {
	t.Helper()
	var packets []string
	for _, p := range packetsOf(t, rec) {
		packets = append(packets, fmt.Sprintf("%s@%g%v", p.Type, float64(p.Time-rec.First)/1e6, p.Values))
	}
	return strings.Join(packets, " ")
}

func encoded(enc encoding.Encoding, text string) string {
	out, _ := enc.NewEncoder().String(text)
	return out
}

func zipped(files map[string]string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		f, _ := w.Create(name)
		fmt.Fprint(f, files[name])
	}
	w.Close()
	return out.String()
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	fmt.Fprint(w, text)
	w.Close()
	return out.String()
}

const (
	wide      = "time,hr [bpm],eda [µS],co2 [ppm]\n2026-03-02T08:15:00Z,71,,\n2026-03-02T08:15:01Z,,0.41,\n2026-03-02T08:15:02.5Z,,,1140\n"
	long      = "time,type,value,unit\n1772439300,hr,71,bpm\n1772439301,eda,0.41,uS\n1772439302.5,co2,1140,ppm\n"
	jsonLines = `{"gateway":"g","device":"d","type":"hr","unit":"bpm","time":"2026-03-02T08:15:00Z","value":71}
{"gateway":"g","device":"d","type":"eda","unit":"µS","time":1772439301000,"value":0.41}
{"type":"co2","unit":"ppm","time":1772439302.5,"value":1140}
`
)

func replaced(text string, pairs ...string) string {
	return strings.NewReplacer(pairs...).Replace(text)
}

// savedForms holds one recording, saved in many ways.
func savedForms() map[string]string {
	german := replaced(wide, ",", ";", ".", ",", "2026-03-02T", "02.03.2026 ", "Z", "", "\n", "\r\n")
	lines := strings.Split(jsonLines, "\n")
	return map[string]string{
		"wide": wide, "long": long, "json": jsonLines,
		"byte-order mark":    "\ufeff" + wide,
		"Excel Unicode text": encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), replaced(wide, ",", "\t")),
		"UTF-16, no mark":    encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), jsonLines),
		"Windows-1252":       encoded(charmap.Windows1252, wide),
		"1252 JSON":          encoded(charmap.Windows1252, jsonLines),
		"German Excel":       "sep=;\r\n" + replaced(german, "1140", "1.140") + ";;;\r\n;;;\r\n",
		"old Mac":            replaced(long, "\n", "\r"),
		"title and remarks":  "Shift of 2 March, cab 12\n\n" + replaced(wide, "71,,\n", "71,,\n\n# a pause\n,,,\n"),
		"other headings":     replaced(wide, "time,hr [bpm],eda [µS],co2 [ppm]", "Timestamp , Heart Rate (BPM), EDA_uS ,CO2"),
		"quoted":             replaced(wide, "0.41", ` "0,41" `, "1140", `"1.140"`),
		"column of notes":    replaced(wide, "[ppm]", "[ppm],note", "71,,", "71,,,\"two\nlines, \"\"quoted\"\"\""),
		"joined files":       replaced(long, "bpm\n", "bpm\ntime,type,value,unit\n"),
		"unsorted":           "VALUE|Type|unit|time\n1140|CO2|ppm|1772439302500\n410|eda|nS|1.772439301e12\n71|hr|bpm|1772439300000000000",
		"offsets":            replaced(wide, "T08:15:00Z", " 13:45:00+05:30", "T08:15:01Z", "T03:15:01-0500"),
		"month names":        replaced(wide, "2026-03-02T08", `"Mar 2, 2026 8`, "Z", ` AM"`),
		"date and time":      replaced(wide, "time", "date,time", "2026-03-02T", "2026/03/02,", "Z", ""),
		"array":              "[\n  " + lines[2] + ",\n  " + replaced(lines[1], ",", ",\n    ") + "," + lines[0] + "\n]",
		"units in cells":     replaced(wide, "71", "71 bpm", "0.41", "0.41µS"),
		"commented JSON":     "// cab 12\n" + jsonLines,
		"gzip":               gzipped(jsonLines),
		"zip with a folder":  zipped(map[string]string{"day/data.csv": wide, "__MACOSX/day/._data.csv": "\x00\x05", "day/README.txt": "800\n"}),
		"export":             zipped(map[string]string{"readings.jsonl": jsonLines, "windows.csv": "time,hr\n1772439300,99\n"}),
	}
}

func TestEveryWayOfSavingGivesTheSameRecording(t *testing.T) {
	for name, content := range savedForms() {
		rec, err := openText(content, Options{})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		got := rec.First.UTC().Format(time.RFC3339Nano) + " " + describe(t, rec)
		if got != "2026-03-02T08:15:00Z hr@0[71] eda@1[0.41] co2@2.5[1140]" || rec.Notes != nil && name != "column of notes" {
			t.Errorf("%s: %s, notes %q", name, got, rec.Notes)
		}
	}
}

var e4 = map[string]string{
	"ACC.csv": "1772439300.00, 1772439300.00, 1772439300.00\n2.0, 2.0, 2.0\n0,32,64\n0,x,64\n-64,0,0\n",
	"EDA.csv": "1772439300.00\n \n4.000000\n0.5\n0.6\nnan\n0.8\n0.9\n", "BVP.csv": "1772439300.00\n64\n-0.1\n0.2\n",
	"IBI.csv": "1772439300.00, IBI\n1.5,0.750000\n2.25,0.750000\n", "HR.csv": "", "tags.csv": "1772439301.5\n",
}

const e4Packets = "acc@0[0 0.5 1 NaN NaN NaN] ppg@0[-0.1 0.2] eda@0[0.5 0.6 NaN 0.8] acc@1[-1 0 0] eda@1[0.9] rr@1.5[750] rr@2.25[750]"

func e4With(change func(name, content string) (string, string)) string {
	files := map[string]string{}
	for name, content := range e4 {
		name, content = change(name, content)
		files[name] = content
	}
	return zipped(files)
}

func TestFilesGiveTheRightValues(t *testing.T) {
	const hrm = "[Params]\nDate=20260302\nStartTime=08:15:00.0\nInterval=5\n\n[HRData]\n70\t120\n0\t0\n74\t130\n"
	for name, c := range map[string]struct {
		content, want, note string
		opts                Options
	}{
		"beats in seconds":     {content: "0.80\n0.82\n0.79\n0.81\n", want: "rr@0[800] rr@0.82[820] rr@1.61[790] rr@2.42[810]"},
		"beats on one line":    {content: "RR [s]\n0,80 0,82 0,79", want: "rr@0[800] rr@0.82[820] rr@1.61[790]"},
		"beats between commas": {content: "800,820,790\n", want: "rr@0[800] rr@0.82[820] rr@1.61[790]"},
		"beats with thousands": {content: "975\n1,114\n980\n", want: "rr@0[975] rr@1.114[1114] rr@2.094[980]"},
		"beats after times":    {content: "0.8 800\n1.6 800\n2.4 800\n9 700\n9.7 700\n", want: "rr@0[800] rr@0.8[800] rr@1.6[800] rr@8.2[700] rr@8.9[700]"},
		"beats beside a pulse": {content: "Average,RRData\n75,800\n73,820\n74,\n76,790\n", want: "rr@0[800] rr@0.82[820] rr@1.61[790]", note: "column 2 is read as beats"},
		"beats among others":   {content: "\"IBI (s)\";HR;Note\r\n0,80;75;rest\r\n\"0,82\";73;\"a;b\"\r\n", want: "rr@0[800] rr@0.82[820]", note: "column 1 is read as beats"},
		"beats and pulse, unnamed": {
			content: "75 800\n73 820\n76 790\n75 800\n74 810\n", want: "rr@0[800] rr@0.82[820] rr@1.61[790] rr@2.41[800] rr@3.22[810]", note: "column 2 is read as beats",
		},
		"beats in batches": {
			content: "time,rr [ms]\n10,1500 1400 1400 1500\n16,1600 1500 1400 1500\n18,1200 1300\n60,1500 1500 1500 1500",
			want: "rr@0[1500] rr@1.4[1400] rr@2.8[1400] rr@4.3[1500] rr@5.9[1600] rr@7.4[1500] rr@8.8[1400] rr@10.3[1500] rr@11.5[1200] rr@12.8[1300] " +
				"rr@49.8[1500] rr@51.3[1500] rr@52.8[1500] rr@54.3[1500]",
		},
		"batches with exact stamps": {
			content: "time,rr [ms]\n10.25,1500 1400 1400 1500\n16.5,1600 1500 1400 1500",
			want:    "rr@0[1500] rr@1.4[1400] rr@2.8[1400] rr@4.3[1500] rr@5.9[1600] rr@7.4[1500] rr@8.8[1400] rr@10.3[1500]",
		},
		"a beat too long":       {content: "800\n9000\n820\n790", want: "rr@0[800] rr@9.82[820] rr@10.61[790]", note: "line 2: rr of 9000 ms"},
		"a beat that is a word": {content: "800\nlost here\n820\n790", want: "rr@0[800] rr@1.82[820] rr@2.61[790]", note: "line 2"},
		"beats stamped each second": {
			content: "time,rr [ms]\n0,800\n1,810\n1,790\n2,800\n23,1000\n24,1010", want: "rr@0[800] rr@0.81[810] rr@1.6[790] rr@2.4[800] rr@23[1000] rr@24.01[1010]",
		},
		"a beat with a blank":     {content: "time;rr [ms]\n0,5;1 114 ms", want: "rr@0[1114]"},
		"beats with one stamp":    {content: "time,rr\n0.5,520 480\n0.5,530\n3.25,470", want: "rr@0[520] rr@0.48[480] rr@1.01[530] rr@2.75[470]"},
		"pulse of zero":           {content: "time,hr\n0,72\n1,74\n2,0\n3,0\n4,0", want: "hr@0[72] hr@1[74]", note: "line 4: hr of 0 bpm is refused, being outside 20 to 250 bpm (and 2 more"},
		"NaN":                     {content: "time,air_temp [C]\n0,21.0\n1,NaN\n2,23.0", want: "air_temp@0[21] air_temp@2[23]", note: `line 3: "NaN" is not a number`},
		"decimal comma":           {content: "time;air_temp [C]\n0;21,5\n", want: "air_temp@0[21.5]"},
		"by range":                {content: "time\teda [uS]\tco2\n0\t1.250\t1.250\n", want: "eda@0[1.25] co2@0[1250]"},
		"told decimal":            {content: "time;light\n0;1.250\n", want: "light@0[1250]", opts: Options{Options: textfile.Options{Decimal: "comma"}}},
		"told code page":          {content: encoded(charmap.CodePage850, "time;eda [µS]\n0;2\n"), want: "eda@0[2]", opts: Options{Options: textfile.Options{Encoding: "cp850"}}},
		"midnight":                {content: "time,hr\n23:59:59,70\n00:00:01,71\n", want: "hr@0[70] hr@2[71]"},
		"milliseconds":            {content: "time_ms,hr\n0,70\n1500,71\n", want: "hr@0[70] hr@1.5[71]"},
		"spreadsheet days":        {content: "time,hr\n46083.34375,70\n46083.3437615741,71\n", want: "hr@0[70] hr@1[71]", opts: Options{TimeUnit: "days"}},
		"day told by a later row": {content: "time,hr\n12/03/2026 23:59:59,70\n13/03/2026 00:00:01,71\n", want: "hr@0[70] hr@2[71]"},
		"axes in rows": {
			content: "time,type,value,unit\n0,acc_x,1,g\n1,acc_x,0,g\n0,acc_y,0,g\n1,acc_y,1,g\n0,acc_z,0,g\n1,acc_z,0,g\n2,acc,0,mg\n2,acc,0,mg\n2,acc,500,mg\n3,acc,1 1 1,g",
			want:    "acc@0[1 0 0] acc@1[0 1 0] acc@2[0 0 0.5] acc@3[1 1 1]",
		},
		"declared type": {
			content: "time,perclos [%]\n0,12", want: "perclos@0[12]",
			opts: Options{Kinds: detection.KindsWith([]rules.ReadingType{{Name: "perclos", Unit: "%", Max: 100}})},
		},
		"unknown type":    {content: long + "1772439303,mood,3,pt\n", want: "hr@0[71] eda@1[0.41] co2@2.5[1140]", note: `line 5: the type "mood"`},
		"a row of totals": {content: wide + "Mean,71,0.41,1140\n", want: "hr@0[71] eda@1[0.41] co2@2.5[1140]", note: `line 5: "Mean" is not a time`},
		"rounded times":   {content: "time,hr\n0,70\n0,71\n", want: "hr@0[70]", note: "were the times rounded?"},
		"broken JSON":     {content: "\n" + replaced(jsonLines, `,"value":0.41}`, ""), want: "hr@0[71] co2@2.5[1140]", note: "line 3: "},
		"only one device": {content: replaced(jsonLines, `"d","type":"eda"`, `"e","type":"eda"`), want: "hr@0[71] co2@2.5[1140]", note: `leaves out the device "e"`, opts: Options{Devices: []string{"d"}}},
		"two devices":     {content: "time,device,hr\n0,a,70\n0,b,80\n", want: "hr@0[70] hr@0[80]", note: `"a" and "b" both give hr`},
		"beside its zip":  {content: zipped(map[string]string{"rr.txt": "800\n", "rr.zip": zipped(e4)}), want: "rr@0[800]", note: "is not opened"},
		"clock reset":     {content: long + "1546300800,hr,60,bpm\n1546300801,hr,60,bpm\n", want: "hr@0[71] eda@1[0.41] co2@2.5[1140]", note: "2019-01-01T00:00:00Z are refused"},
		"HRM of pulse":    {content: hrm, want: "hr@0[70] hr@10[74]", note: "hr of 0"},
		"E4":              {content: zipped(e4), want: e4Packets, note: `ACC.csv: line 4: "x" is not a number`},
		"E4 from Excel": {content: e4With(func(name, content string) (string, string) {
			return `export\` + name, "\ufeff" + replaced(content, "1772439300.00", "02.03.2026 08:15:00", ",", ";", ".", ",", "\n", "\r\n")
		}), want: e4Packets, note: "HR.csv: the file is empty"},
	} {
		rec, err := openText(c.content, c.opts)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		notes := strings.Join(rec.Notes, "\n")
		if got := describe(t, rec); got != c.want || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
			t.Errorf("%s: got %s, notes %q", name, got, notes)
		}
	}
}

func TestASampleADayAheadDoesNotLengthenTheRecording(t *testing.T) {
	content := "time,hr\n1772525700,70\n"
	for i := range 60 {
		content += fmt.Sprintf("%d,70\n", 1772439300+i)
	}
	rec, err := openText(content, Options{})
	if err != nil || rec.Last-rec.First != 59*detection.Second || len(packetsOf(t, rec)) != 60 || len(rec.Notes) != 1 {
		t.Fatalf("got %+v, %v", rec, err)
	}
}

func TestTheRepeatedHourOfAutumnStaysInOrder(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	rec, err := openText("time,hr\n2026-10-25 02:45:00,70\n2026-10-25 02:59:59,71\n2026-10-25 02:00:00,72\n2026-10-25 02:15:00,73\n", Options{Zone: berlin})
	if err != nil {
		t.Fatal(err)
	}
	if got := rec.First.UTC().Format("15:04 ") + describe(t, rec); got != "00:45 hr@0[70] hr@899[71] hr@900[72] hr@1800[73]" {
		t.Error(got)
	}
}

func TestWhatCannotBeReadIsRefusedWithItsCause(t *testing.T) {
	for want, content := range map[string]string{
		"f: the file is empty":                                "\n\n",
		"not a recording in a known format":                   "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR",
		"around 72, are not beat intervals":                   "71\n72\n73\n",
		"line 2 has 3 cells and the header has 2; if numbers": "time,air_temp [C]\n0,21,5\n",
		"line 3 has 5 cells":                                  "time,type,value,unit\n0,hr,70,bpm\n1,air_temp,21,5,C\n",
		`line 2: "1.250" is ambiguous: it is 1.25 with --decimal point and 1250 with --decimal comma`: "time;light\n0;1.250\n",
		`line 2: the date "02/03/2026" is ambiguous: use --date-order`:                                "time,hr\n02/03/2026 08:15:00,70\n",
		"use --time-unit days":                   "time,hr\n46083.34375,70\n",
		"write it as hours:minutes:seconds":      "time,hr\n15:00.5,70\n",
		"is the unit s?":                         "time,rr [ms]\n0,0.80\n1,0.82\n",
		"eda needs its unit, one of uS, µS, nS":  "time,eda\n0,1\n",
		"name that with --encoding":              encoded(charmap.CodePage850, "time;eda [µS]\n0;2\n"),
		"if column 3 is, give it the heading rr": strings.Repeat("0.01 0.02 0.99\n", 9),
		"both hold hr":                           "time,hr,pulse\n0,70,70\n",
		"acceleration needs three columns":       "time,acc_x [g]\n0,1\n",
		"has no column named time":               "eda [uS]\n0.8\n0.9\n",
		"this header names no signal":            "time,mood\n0,800\n",
		"holds no usable reading":                "time,hr\n",
		`line 2: "soon" is not a time, and most`: "time,hr\nsoon,70\nlater,70\n5,70\n",
		"line 2: a quote is opened":              "time,hr\n0,\"70\n1,71\n",
		"put EDA or TEMP in its name":            e4["EDA.csv"],
		"f/EDA.csv: an E4 file has its start":    zipped(map[string]string{"EDA.csv": "hello", "IBI.csv": e4["IBI.csv"]}),
		"it holds several recordings":            zipped(map[string]string{"a/EDA.csv": e4["EDA.csv"], "b/EDA.csv": e4["EDA.csv"]}),
		"has no rate in the next row":            "1772439300\nfast\n0.5\n0.6\n",
		"by its name this is skin conductance":   zipped(map[string]string{"eda_4hz.txt": "0.8\n0.9\n"}),
		"the packed file is cut short":           strings.TrimSuffix(gzipped(strings.Repeat(jsonLines, 2000)), "\x00"),
		"a zip inside":                           zipped(map[string]string{"a.zip": zipped(e4)}),
		"the zip is damaged":                     zipped(e4)[:200],
		"save the table as CSV":                  zipped(map[string]string{"[Content_Types].xml": "<x/>"}),
		"no [HRData] section":                    "[Params]\nInterval=238\n",
		"the FIT file is damaged":                "\x0e\x10\x00\x00\xff\x00\x00\x00.FIT\x00\x00\x05\x01",
	} {
		if _, err := openText(content, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzAnyFileGivesAnErrorOrPacketsThatTheServiceAccepts(f *testing.F) {
	for _, content := range savedForms() {
		f.Add(content)
	}
	for _, content := range e4 {
		f.Add(content)
	}
	f.Add("0.8 800\n1.6 800\n2.4 800\n9 700\n9.7 700\n")
	f.Add("[Params]\nDate=20260302\nStartTime=08:15:00.0\nInterval=238\n[HRData]\n700\n9000\n")
	f.Add("Phone timestamp;PP-interval [ms];blocker;X [mg];Y [mg];Z [mg]\n2022-04-25T11:39:41.224;1117;1;1;2;3\n")
	f.Add("\x0e\x10\x00\x00\x0c\x00\x00\x00.FIT\x00\x00\x40\x00\x00\x4e\x00\x01\x00\x02\x84\x00\x20\x03\x00\x00")
	f.Fuzz(func(t *testing.T, content string) {
		rec, err := openText(content, Options{MaxBytes: 1 << 20})
		if err == nil {
			defer rec.Close()
			checkSendable(t, rec)
		}
	})
}
