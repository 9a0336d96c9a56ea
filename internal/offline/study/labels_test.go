package study

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
)

func loadLabels(labels string) (*Study, error) {
	return loadFS(fstest.MapFS{
		"Labels.CSV": {Data: []byte(labels)}, "a.txt": {}, "day 2/Mu\u0308ller.zip": {}, "twin.csv": {}, "twin.fit": {},
	}, "s")
}

const header = "recording,person,start,end,label\n"

var labelForms = []string{
	header + "a.txt,A,0,90.5,normal\na.txt,A,90.5,1338,overload\nday 2/Müller.zip,M,0,60,activity\n",
	"\ufeffOur study\r\n\r\nLabel;End (s);Start (s);Person;Recording;Note\r\nActivity;60;0;M;DAY 2\\müller;\r\n;;;;;\r\n" +
		"OVERLOAD;1.338;90,5;A;./a.txt;hard\r\nNormal;90,5;0;a;A.TXT\r\nNormal;90,5;0;A;a\r\n",
	header + "a,A,0:00:00,0:01:30.5,normal\na,A,0:01:30.5,00:22:18,overload\n\"day 2/M\xfcller.zip\", M ,0,6e1,activity",
}

func TestLabelsAsPeopleSaveThemGiveTheSameStudy(t *testing.T) {
	for i, labels := range labelForms {
		study, err := loadLabels(labels)
		if err != nil {
			t.Fatalf("form %d: %v", i, err)
		}
		got := ""
		for _, s := range study.Samples {
			got += fmt.Sprintf("%s %v; ", s.Person, s.Spans)
		}
		if got != "A [{0 90500000 normal} {90500000 1338000000 overload}]; M [{0 60000000 activity}]; " {
			t.Errorf("form %d: %s", i, got)
		}
	}
}

func TestEveryFaultyLabelIsNamedAtOnce(t *testing.T) {
	_, err := loadLabels(header + "a.txt,A,0,60,calm\na.txt,A,60,60,normal\nb.txt,B,0,60,normal\n../a.txt,A,0,60,normal\n" +
		"twin,T,0,60,normal\na.txt,A,0,100,normal\na.txt,B,200,300,normal\na.txt,A,90,200,overload\na.txt,,0,1,normal\n" +
		"a.txt,A,1772439300,1772439400,normal\na.txt,A,\"1,338\",2000,normal\na.txt,A,10:30,11:00,normal\n")
	for _, want := range []string{
		`line 2: the label "calm" is not`, "line 3: the end 60 is not after", `line 4: the recording "b.txt" is not in`,
		"line 5: the recording \"../a.txt\" is not inside", "line 6: the recording \"twin\" may be twin.csv or twin.fit",
		"line 8: \"a.txt\" is \"B\"'s here", "line 9: this span of overload overlaps that of normal in line 7", "line 10: the person is empty",
		"line 11: the start \"1772439300\" is not seconds from", "line 12: \"1,338\" is ambiguous", "line 13: the start \"10:30\"",
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("no %s in:\n%v", want, err)
		}
	}
	for labels, want := range map[string]string{"": "no header", header: "no rows", "recording,start,end,label\n": "lacks the column person"} {
		if _, err := loadLabels(labels); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzLabelsGiveAnErrorOrOrderedSpans(f *testing.F) {
	for _, labels := range labelForms {
		f.Add(labels)
	}
	f.Fuzz(func(t *testing.T, labels string) {
		study, err := loadLabels(labels)
		if err != nil {
			return
		}
		for _, sample := range study.Samples {
			for i, s := range sample.Spans {
				if at := spanAround(sample.Spans, s.Start, s.End); s.End <= s.Start || at < 0 || sample.Spans[at].Label != s.Label {
					t.Fatalf("span %d of %v", i, sample.Spans)
				}
			}
		}
	})
}
