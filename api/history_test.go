package api_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

func TestHistoryKeepsANightShiftWholeAndJudgesAnExercise(t *testing.T) {
	f := start(t)
	ada, person := f.user("ada", registry.Proband)
	bob, _ := f.user("bob", registry.Proband)
	midnight := time.Now().UTC().Truncate(24*time.Hour).AddDate(0, 0, -2)
	at := func(minute int) time.Time { return midnight.Add(time.Duration(minute) * time.Minute) }
	text := func(minute int) string { return at(minute).Format(time.RFC3339) }
	var windows []*detection.Window
	for minute := -59; minute <= 300; minute++ {
		w := window(person, 0)
		w.End, w.Step, w.Level = detection.TimeOf(at(minute)), detection.Minute, 5
		w.Start = w.End - detection.Minute
		switch {
		case minute > 60 && minute <= 240:
			continue
		case minute > 10 && minute <= 20 && minute != 15:
			w.State, w.Level = rules.Overload, 8+float64(minute%2)
		case minute > 290:
			w.State, w.Level = rules.Active, 0
		}
		if minute == 18 {
			w.Intervention = offer(person, 0).Intervention
		}
		windows = append(windows, w)
	}
	f.detect(windows...)
	offered := detection.InterventionID(person, detection.TimeOf(at(18)))
	ada.Post("intervention", object{"InterventionType": 4, "InterventionId": offered, "InterventionDate": text(19)}).Want(200)
	verdict := func(who *apitest.Client, v string) *apitest.Answer {
		return who.Do("PUT", "notifications/"+offered+"/verdict", object{"Verdict": v})
	}
	verdict(ada, "right").Want(200)
	verdict(ada, "wrong").Want(200)
	verdict(ada, "missed").Want(400, "right, wrong or none")
	verdict(bob, "right").Want(404)
	ada.Post("missed", object{"Time": text(250)}).Want(200)
	ada.Post("missed", object{"Time": text(5 * 24 * 60)}).Want(400, "last 31 days")

	day := "history?day=" + midnight.Format(time.DateOnly)
	ada.Get(day).Want(200).Has("data/Days/0/Seconds", `{"active":600,"normal":6060,"overload":540}`,
		"data/Shifts/0/Start", text(-60), "data/Shifts/0/End", text(60), "data/Shifts/1/MeanLevel", "5", "data/Shifts/2", "null",
		"data/Shifts/0/Episodes", fmt.Sprintf(`[{"End":%q,"Extreme":9,"Start":%q,"State":"overload"}]`, text(20), text(10)),
		"data/Offers/0/Verdict", "wrong", "data/Offers/0/LevelBefore", "8", "data/Offers/0/LevelAfter", "5", "data/Missed/0", text(250))
	ada.Get(day+"&days=7&zone=Etc/GMT%2B3").Want(200).Has("data/Days/0/Seconds", `{"active":600,"normal":3000}`, "data/Days/6/MeanLevel", "null", "data/Offers", "[]")
	bob.Get(day).Want(200).Has("data/Shifts", "[]", "data/Missed", "[]")
	for _, bad := range []string{"days=8", "day=yesterday", "day=9999-01-01", "zone=Mars/Olympus"} {
		ada.Get("history?" + bad).Want(400)
	}

	verdict(ada, "none").Want(200)
	ada.Delete(fmt.Sprint("missed/", at(250).Unix())).Want(200)
	ada.Get(day).Has("data/Offers/0/Verdict", "null", "data/Missed", "[]")
}

func TestStateShowsHowFarTheCalibrationIs(t *testing.T) {
	f := start(t)
	ada, person := f.user("ada", registry.Proband)
	needed := rules.Default().Calibration().Seconds()
	for i, age := range []time.Duration{30 * time.Second, 20 * time.Second} {
		w := window(person, age)
		w.State, w.Level = rules.Calibrating, 0
		f.detect(w)
		ada.Get("state").Want(200).Has("data/Calibrated", fmt.Sprint(float64(60+10*i)/(60+needed)))
	}
	f.detect(window(person, 0))
	ada.Get("state").Want(200).Has("data/Calibrated", "null")
}

func TestAnExportIsAStudyWithTheWearersVerdictsAsLabels(t *testing.T) {
	s := running.Start(t)
	now := detection.TimeOf(time.Now().Truncate(time.Minute))
	crew := running.NewCrew(t, s.Registry, simulate.Config{Wearers: 1, PacketSeconds: 5, Script: []simulate.Episode{
		{Condition: simulate.Overload, From: now - 15*detection.Minute, To: now},
	}})
	s.Publish(crew.Span(now-50*detection.Minute, now))
	ada := apitest.New(t, s.URL).As(crew.Tokens[0])
	var offers *apitest.Answer
	testenv.Eventually(t, func() error {
		if offers = ada.Get("notifications"); offers.Len("data") == 0 {
			return fmt.Errorf("no offer yet: %s", offers.Body)
		}
		return nil
	})
	offered := must(time.Parse(time.RFC3339, offers.Text("data/0/DetectionTime")))
	ada.Do("PUT", "notifications/"+offers.Text("data/0/Id")+"/verdict", object{"Verdict": "wrong"}).Want(200)
	for _, at := range []time.Time{offered.Add(time.Minute), offered.Add(90 * time.Second), offered.Add(-48 * time.Hour)} {
		ada.Post("missed", object{"Time": at}).Want(200)
	}
	s.Drain()

	zipped, dir := ada.Get("export").Want(200).Body, t.TempDir()
	if err := os.CopyFS(dir, must(zip.NewReader(bytes.NewReader(zipped), int64(len(zipped))))); err != nil {
		t.Fatal(err)
	}
	loaded := must(study.Load(dir, recording.Options{}))
	trace := must(study.Backtest{Rules: rules.Default()}.Run(t.Context(), loaded))[0].Traces[0]
	at := detection.TimeOf(offered) - trace.First
	want := []study.Span{
		{Start: at - 2*detection.Minute, End: at, Label: study.Normal},
		{Start: at, End: at + detection.Minute, Label: study.Overload},
		{Start: at, End: at + 90*detection.Second, Label: study.Overload},
	}
	if got := loaded.Samples[0].Spans; !slices.Equal(got, want) || len(loaded.Notes) > 0 {
		t.Errorf("the labels are %v, want %v; notes: %v", got, want, loaded.Notes)
	}

	// The zip itself is still one recording.
	path := filepath.Join(t.TempDir(), "export.zip")
	if err := os.WriteFile(path, zipped, 0o600); err != nil {
		t.Fatal(err)
	}
	must(recording.Open(t.Context(), path, recording.Options{})).Close()
}
