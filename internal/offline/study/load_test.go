package study

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/offline/recording"
)

var someBeats = strings.Repeat("800\n820\n790\n810\n", 40)

// folderOf takes names and contents in turn.
func folderOf(files ...string) fstest.MapFS {
	fsys := fstest.MapFS{}
	for i := 0; i < len(files); i += 2 {
		fsys[files[i]] = &fstest.MapFile{Data: []byte(files[i+1])}
	}
	return fsys
}

// loadFS is Load for a folder in memory.
func loadFS(files fstest.MapFS, name string) (*Study, error) {
	return newFolder(files, "", recording.Options{}).load(name, "")
}

func listed(s *Study) string {
	var samples []string
	for _, one := range s.Samples {
		samples = append(samples, one.Person+":"+one.Name)
	}
	return strings.Join(samples, " ")
}

func TestWithoutLabelsThePersonIsToldFromTheName(t *testing.T) {
	s, err := loadFS(folderOf(
		"anna_monday.txt", someBeats, "anna_tuesday.txt", someBeats, "ben.txt", someBeats, "carl/week_1.txt", someBeats, "x_1.txt", someBeats,
		"README.md", "Our shifts.\n", "ages.txt", "800\n700\n", ".DS_Store", "\x00\x01",
		"Events.csv", "recording;person;start;end;rating\r\nX_1;dora;10;70,5;High\r\nx_1.txt;dora;0;5;low\r\ngone.txt;eve;0;5;high\r\n",
	), "s")
	if err != nil {
		t.Fatal(err)
	}
	if got := listed(s); got != "anna:anna_monday.txt anna:anna_tuesday.txt ben:ben.txt carl:carl/week_1.txt dora:x_1.txt" || s.Labelled() {
		t.Errorf("got %s", got)
	}
	if got := fmt.Sprint(s.Samples[4].Events); got != "[{0 5000000 low} {10000000 70500000 high}]" {
		t.Errorf("the events are %s", got)
	}
	for _, want := range []string{"README.md: passed over", "ages.txt: passed over", `line 4: the recording "gone.txt" is not in`} {
		if notes := strings.Join(s.Notes, "\n"); !strings.Contains(notes, want) || len(s.Notes) != 3 {
			t.Errorf("no %s in:\n%s", want, notes)
		}
	}
}

func TestAFolderThatWouldGiveWrongFiguresIsRefused(t *testing.T) {
	for want, files := range map[string][]string{
		"no recording was found":          {"notes.txt", "Nothing yet.\n"},
		"lables.csv looks like labels":    {"a.txt", someBeats, "lables.csv", header + "a.txt,A,0,60,normal\n"},
		"lab has its own labels.csv":      {"lab/a.txt", someBeats, "lab/labels.csv", header + "a.txt,A,0,60,normal\n"},
		`line 2: the rating "2" is not`:   {"a.txt", someBeats, "events.csv", "recording,person,start,end,rating\na.txt,A,0,60,2\n"},
		"the header lacks the column end": {"a.txt", someBeats, "events.csv", "recording,person,start,rating\na.txt,A,0,high\n"},
		"lies more than 8 folders deep":   {"1/2/3/4/5/6/7/8/9/a.txt", someBeats},
	} {
		if _, err := loadFS(folderOf(files...), "s"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestRecordingsNamedOneByOneFormOneStudyAndCountOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.CopyFS("shifts", folderOf("a_1.txt", someBeats, "b_1.txt", someBeats, "c_1.txt", someBeats)); err != nil {
		t.Fatal(err)
	}
	for paths, want := range map[string]string{
		"shifts/b_1.txt": "b_1.txt b:b_1.txt",
		"shifts/b_1.txt shifts/a_1.txt shifts/b_1.txt": "shifts a:a_1.txt b:b_1.txt",
		"shifts/b_1.txt shifts/":                       "shifts a:a_1.txt b:b_1.txt c:c_1.txt",
	} {
		studies, err := LoadAll(strings.Fields(filepath.FromSlash(paths)), recording.Options{})
		if err != nil || len(studies) != 1 {
			t.Fatal(paths, studies, err)
		}
		if got := studies[0].Name + " " + listed(studies[0]); got != want {
			t.Errorf("%s gave %s", paths, got)
		}
	}
}

func TestEveryThirdPersonIsHeldOutWithAllTheirRecordings(t *testing.T) {
	s := &Study{Name: "s"}
	for i, person := range strings.Fields("g c a f b e d c") {
		s.Samples = append(s.Samples, Sample{Name: fmt.Sprint(i), Person: person})
	}
	for group, want := range map[Group]string{HeldOut: "c:1 f:3 c:7", Fitting: "g:0 a:2 b:4 e:5 d:6", Everyone: listed(s)} {
		if kept, err := s.Keep(group); err != nil || listed(kept) != want {
			t.Errorf("%s gave %v, %v", group, kept, err)
		}
	}
	s.Samples = s.Samples[:2]
	if _, err := s.Keep(HeldOut); err == nil || !strings.Contains(err.Error(), "only 2") {
		t.Errorf("two people gave %v", err)
	}
}

func TestThePublicSetsLoadWithTheirPeople(t *testing.T) {
	for folder, want := range map[string][3]int{"field/shifts": {39, 10, 16}, "field/fibrillation": {6, 6, 0}, "studies/driving": {4, 4, 0}} {
		s, err := Load(shared.Path(t, folder), recording.Options{})
		if err != nil {
			t.Fatal(err)
		}
		people, events := map[string]bool{}, 0
		for _, one := range s.Samples {
			people[one.Person], events = true, events+len(one.Events)
		}
		if got := [3]int{len(s.Samples), len(people), events}; got != want {
			t.Errorf("%s has the recordings, people and events %v, want %v", folder, got, want)
		}
	}
}
