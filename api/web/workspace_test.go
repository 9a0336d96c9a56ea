package web_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/workspace/uploads"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// racingPulse returns a made-up recording: ten minutes of a calm pulse, then five of a racing one.
func racingPulse() string {
	var recording strings.Builder
	recording.WriteString("time,hr [bpm]\n")
	for second := range 900 {
		fmt.Fprintf(&recording, "%d,%d\n", 1767225600+second, 70+second%3+second/600*40)
	}
	return recording.String()
}

// upload adds racingPulse to a study.
func (f *fixture) upload(owner *visitor, study, name string) {
	f.t.Helper()
	recording := racingPulse()
	var sample, file struct{ ID int64 }
	f.Call(owner.token, http.MethodPost, "sample", uploads.Description{Study: study, Name: name, Person: name, Labels: []uploads.Label{
		{Start: 200, End: 600, Label: "normal"}, {Start: 620, End: 899, Label: "overload"},
	}}, &sample)
	f.Call(owner.token, http.MethodPost, "file", uploads.NewFile{Sample: sample.ID, Name: "pulse.csv", Size: int64(len(recording))}, &file)
	f.Call(owner.token, http.MethodPut, fmt.Sprintf("file/%d/upload", file.ID), recording, nil)
}

// wear stores the last half hour's readings of some simulated people.
func (f *fixture) wear(people int) {
	crew := running.NewCrew(f.t, f.Registry, simulate.Config{Wearers: people, PacketSeconds: 30, AccRate: 8})
	end := detection.TimeOf(daysAgo(2).Add(12 * time.Hour))
	f.Publish(crew.Span(end-30*detection.Minute, end))
	f.Drain()
}

func TestWorkIsSeenByItsOwnerAndCollaborators(t *testing.T) {
	f := start(t)
	owner := f.user("ana", registry.Analyzer)
	ana, ben := f.as(owner), f.as(f.user("ben", registry.Analyzer))
	f.user("benno", registry.Proband)
	ana.get("/studies").shows(200, "No studies yet")
	ana.get("/studies/upload").shows(200, "transsafe study upload FOLDER --url "+f.URL)
	f.upload(ana, "drives", "first")
	f.upload(ana, "drives", "second")
	ana.get("/studies").shows(200, "drives ana 2 2 2")

	ana.post("/rules/edit", "action", "run", "source", draft).shows(400, "Choose a study", "name: pulse")
	ana.post("/rules/edit", "action", "run", "source", draft, "study", fmt.Sprint(owner.ID, "/drives"), "compare", "on").
		shows(200, "Figures of run 1", "name: pulse")
	ana.await("/runs/part?id=1", "Done").shows(200, "2 recordings of 2 people", "These rules Version 1 Difference", "Overload found 100.0 %",
		"offers of help in 8 hours", "The rules find 100 %", "Time in overload: ").lacks("data-live")
	ana.get("/runs").shows(200, "Run 1 Done pulse (unsaved text against version 1) 2 ana")
	ana.save(draft)

	private := []string{"/studies/samples?owner=ana&study=drives", "/runs/info?id=1", "/runs/download?id=1", "/runs/plots?id=1", "/rules/version?v=2",
		"/rules/download?v=2", "/rules/edit?v=2", "/rules/version?v=1&against=2", "/rules/trials/part?v=2"}
	hidden := func() {
		t.Helper()
		for _, path := range private {
			if p := ben.get(path); p.status != 403 && p.status != 404 {
				t.Errorf("%s gives %d", path, p.status)
			}
		}
		ben.get("/rules").lacks("Version 2")
	}
	hidden()
	ben.post("/collaborators/profile", "lastname", "Example").shows(200)
	ana.get("/collaborators?q=ben").shows(200, "ben Example Add").lacks("benno")
	ana.post("/collaborators/add", "name", "benno").shows(400, "No analyzer or administrator")
	ana.post("/collaborators/add", "name", "ben").shows(200, "ben Example Remove")
	for _, path := range private {
		ben.get(path).shows(200)
	}
	if plots := ben.get("/runs/download?id=1").shows(200, "second"); !strings.HasPrefix(plots.header.Get("Content-Disposition"), "attachment") {
		t.Errorf("the plots come with %v", plots.header)
	}
	ben.get("/collaborators").shows(200, "Whose work you see ana")
	ben.post("/runs/delete?id=1").shows(403)
	ben.post("/studies/delete?owner=ana&study=drives").shows(403)
	ana.post("/collaborators/remove", "name", "ben").shows(200, "You have named nobody")
	hidden()

	ana.post(ana.get(private[0]).find(`href="([^"]+)" aria-label="Delete first"`)).shows(200, "Deleted: 1 sample.", "drives ana 1 1 1")
	ana.post("/studies/delete?owner=ana&study=drives").shows(200, "No studies yet")
	ana.post("/runs/delete?id=1").shows(200, "No runs yet")
}

func TestThePageThatActivatesShowsBothTrials(t *testing.T) {
	f := start(t)
	v := f.admin
	v.save("name: always high\nlevel: {start: 9, terms: {heart: 0 * hr}}\n" +
		"states: {overload: {enter: level >= 7, leave: level < 6}}\n" +
		"interventions: [{when: state == \"overload\", offer: Breathing, cooldown: 2h}]\n").shows(200)
	const activate = "/rules/activate?v=2"
	v.get(activate).shows(200, "Backtest over history Backtest Not tried.", "In shadow Run in Shadow Not tried.")
	v.post("/rules/backtest?v=2", "from", "yesterday").shows(400, "Date From must be a date")
	v.post("/rules/backtest?v=2").shows(200, "The backtest is started.")
	v.await(activate, "history Done").shows(200, "Fewer than five people")

	f.wear(6)
	if p := v.post("/rules/backtest?v=2&back=activate"); p.path != activate {
		t.Errorf("the backtest led to %s", p.path)
	}
	v.await(activate, "history Done").shows(200, "Against version 1", "Normal becomes Overload", "Interventions Before This version Change").
		find(`Breathing</th>\s*<td class="number">.*</td><td class="number">6</td>`)

	stop := v.post("/rules/shadow?v=2&back=activate").shows(200, "triggers nothing", "Stop Shadow").find(`action="(/rules/stop[^"]+)"`)
	v.post(stop).shows(200, "In shadow Stopped", "Activation").lacks("data-live")
}

func TestPartnerServers(t *testing.T) {
	f := start(t)
	v := f.admin
	v.get("/partners").shows(200, "No partner servers")
	token := v.post("/partners/add", "id", "p-1", "name", "portal").find(`class="secret">([^<]+)`)
	v.post("/partners/add", "id", "p-1", "name", "other").shows(400, "already in use")
	create := func(id string) int {
		request := must(http.NewRequest(http.MethodPost, f.URL+"/api/v1/user", strings.NewReader(`{"id":"`+id+`"}`)))
		request.Header.Set("X-Server-Token", token)
		response, err := http.DefaultClient.Do(request)
		f.ok(err)
		defer response.Body.Close()
		return response.StatusCode
	}
	create("driver")
	v.get("/partners/info?id=p-1").shows(200, "driver@portal Active").lacks(token)
	v.post("/partners/revoke?id=p-1").shows(200, "The server is revoked.", "No partner servers")
	if status := create("another"); status != 401 {
		t.Errorf("a revoked server gets %d", status)
	}
}
