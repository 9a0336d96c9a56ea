package workspace

import (
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/internal/app/workspace/studyruns"
	"github.com/transsafe/transsafe/internal/app/workspace/uploads"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

var labels = []object{{"start": 0, "end": 300, "label": "normal"}, {"start": 300, "end": 600, "label": "overload"}}

// pulseFile gives ten minutes of a pulse that rises halfway.
func pulseFile(bpm int) []byte {
	text := []byte("time,hr [bpm]\n")
	for i := range 601 {
		text = fmt.Appendf(text, "%d,%d\n", 1767225600+i, bpm+i%3+i/300*40)
	}
	return text
}

func checksum(content []byte) string { return fmt.Sprintf("%x", sha256.Sum256(content)) }

// announce adds a sample with one file, and gives the one's id and the other's path.
func announce(c *apitest.Client, name string, file object) (sample any, path string) {
	c.T.Helper()
	sample = c.Post("sample", object{"study": "lab", "name": name, "labels": labels}).Want(201).Value("id")
	file["sample"], file["name"] = sample, name
	return sample, "file/" + c.Post("file", file).Want(201).Text("id")
}

func upload(c *apitest.Client, name string, content []byte) (sample any, path string) {
	c.T.Helper()
	sample, path = announce(c, name, object{"size": len(content), "chunk_size": 1024})
	c.Do("PUT", path+"/upload", content).Want(200).Has("complete", "true", "sha256", checksum(content))
	return sample, path
}

func TestChunksGoToAnyInstanceAndSurviveARestart(t *testing.T) {
	f := start(t, apiOnly)
	c, content := f.user("researcher", registry.Analyzer), pulseFile(70)
	other := c.At(f.Another(t).URL)
	sample, file := announce(c, "a.csv", object{"size": len(content), "chunk_size": 4096, "sha256": checksum(content)})
	chunk := func(n int) string { return fmt.Sprint(file, "/upload/chunks/", n) }
	one, two, three := content[:4096], content[4096:8192], content[8192:]

	other.Do("PUT", chunk(3), three, uploads.ChecksumHeader, checksum(three)).Want(200).Has("received", "1", "complete", "false")
	c.Do("PUT", chunk(1), one, uploads.ChecksumHeader, checksum(two)).Want(400, "SHA-256")
	c.Do("PUT", chunk(1), three).Want(400, "exactly 4096 bytes")
	c.Do("PUT", chunk(4), three).Want(404, "chunks 1 to 3")
	c.Do("HEAD", chunk(1), nil).Want(404)
	c.Do("PUT", chunk(1), one).Want(200)
	c.Do("PUT", chunk(1), one).Want(200).Has("received", "2")
	c.Do("PUT", chunk(1), two).Want(409, "other bytes")
	c.Post("run", object{"samples": []any{sample}}).Want(409, "not wholly uploaded")

	first := f.Log
	f.restart(c)
	if got := c.Do("HEAD", chunk(1), nil).Want(200).Header.Get(uploads.ChecksumHeader); got != checksum(one) {
		t.Errorf("chunk 1 has the checksum %q", got)
	}
	c.Do("PUT", chunk(2), one).Want(400, "not the one given")
	c.Do("HEAD", chunk(1), nil).Want(404)
	c.Do("PUT", chunk(2), two).Want(200)
	other.Delete(file + "/upload").Want(204)
	c.Do("HEAD", chunk(2), nil).Want(404)
	c.Do("PUT", chunk(2), two).Want(200)
	other.Do("PUT", chunk(3), three).Want(200)
	c.Do("PUT", chunk(1), one).Want(200).Has("complete", "true")

	c.Do("PUT", file+"/metadata", object{"device": "<E4>"}).Want(200)
	c.Do("PUT", file+"/metadata", object{"note": strings.Repeat("x", 5000)}).Want(400, "4096 bytes")
	c.Get("user/researcher/samples").Has("samples/0/ready", "true", "samples/0/person", "a.csv")
	c.Get("user/researcher/files").Has("files/0/metadata/device", "<E4>")
	f.nobody.Get("access/"+c.Token+"/files").Want(200).Has("files/0/name", "a.csv")
	second := f.as(must(f.Registry.User(t.Context(), "researcher")))
	wantLen(t, f.nobody.Get("access/"+second.Token+"/files"), "files", 0)
	f.nobody.Get("access/" + f.user("driver", registry.Proband).Token + "/files").Want(403)
	f.nobody.Post("access/"+c.Token+"/files", nil).Want(405)
	f.nobody.Get("access/" + c.Token + "/misspelt").Want(404)
	logs := first.String() + f.Log.String() + string(f.admin.Get("admin/logs").Want(200).Body)
	if !strings.Contains(logs, "/access/{auth-token}/files") || strings.Contains(logs, c.Token) {
		t.Error("the logs lack the route, or hold the token")
	}

	run := "run/" + c.Post("run", object{"samples": []any{sample}}).Want(202).Text("id")
	ended(other, run).Has("state", "done", "results/0/study", "lab")
	c.Get(run+"/plots").Want(200, "a.csv", "<svg")
	c.Delete(fmt.Sprint("sample/", sample)).Want(204)
	c.Get(run).Has("plots", "false", "results/0/recordings", "1")
	if c.Get(run + "/plots").Want(403); f.rows("chunks") != 0 {
		t.Error("a deleted sample's bytes remain")
	}
}

// zipOf gives a zip of files that each claim a size.
func zipOf(size uint64, names ...string) []byte {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, name := range names {
		must(w.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: size}))
	}
	must(0, w.Close())
	return packed.Bytes()
}

func TestUploadsPastALimitAreRefused(t *testing.T) {
	f := start(t, apiOnly, func(c *service.Config) { c.StudyQuota = 1 })
	c := f.user("researcher", registry.Analyzer)
	for want, change := range map[string]object{
		"study is required":    {"study": ""},
		"must be like":         {"name": "../x"},
		"10000 labels at most": {"labels": slices.Repeat(labels, 5001)},
		"is not overload":      {"labels": []object{{"start": 0, "end": 1, "label": "angry"}}},
		"before its end":       {"labels": []object{{"start": 5, "end": 1, "label": "normal"}}},
		"overlaps":             {"labels": append([]object{{"start": 10, "end": 20, "label": "activity"}}, labels...)},
		"must name a time":     {"options": object{"tz": "Mars"}},
		"unknown field":        {"lables": labels},
		"cannot take a JSON":   {"person": 7},
	} {
		body := object{"study": "lab", "name": "x", "labels": labels}
		maps.Copy(body, change)
		c.Post("sample", body).Want(400, want)
	}

	var many []string
	for i := range 1001 {
		many = append(many, fmt.Sprint(i, ".csv"))
	}
	for want, content := range map[string][]byte{
		"times its size":  zipOf(1<<30, "EDA.csv"),
		"more than 1000":  zipOf(0, many...),
		"damaged":         zipOf(0, "EDA.csv")[:40],
		"wearer's export": zipOf(0, "readings.jsonl", "account.json"),
	} {
		_, file := announce(c, want+".zip", object{"size": len(content)})
		c.Do("PUT", file+"/upload", content).Want(400, want)
	}
	if f.rows("chunks") != 0 {
		t.Error("refused bytes are kept")
	}

	sample, file := announce(c, "big", object{"size": 800_000})
	more := object{"sample": sample, "name": "more", "size": 300_000}
	c.Post("file", more).Want(413, "quota of 1 MiB")
	c.Post("file", object{"sample": sample, "name": "big", "size": 800_000}).Want(200)
	c.Post("file", object{"sample": sample, "name": "big/below", "size": 1}).Want(409)
	c.Post("file", object{"sample": sample, "name": "huge", "size": 1 << 40}).Want(413)
	// A body of unknown length is held to the size too.
	endless := must(http.NewRequestWithContext(t.Context(), http.MethodPut, f.URL+"/api/v1/"+file+"/upload", io.MultiReader(bytes.NewReader(make([]byte, 800_001)))))
	endless.Header.Set("Authorization", "Bearer "+c.Token)
	response, err := http.DefaultClient.Do(endless)
	if err != nil {
		t.Fatal(err)
	}
	if response.Body.Close(); response.StatusCode != http.StatusBadRequest {
		t.Errorf("a body that is too long gave %d", response.StatusCode)
	}
	c.Delete(file).Want(204)
	c.Post("file", more).Want(201)

	garbage, _ := upload(c, "notes.bin", bytes.Repeat([]byte{0, 1, 2}, 500))
	c.Post("run", object{"samples": []any{garbage}, "source": "window: ["}).Want(400, "rules have errors")
	ended(c, "run/"+c.Post("run", object{"samples": []any{garbage}}).Want(202).Text("id")).Has("state", "failed").Want(200, "notes.bin", "known format")
}

// unpackedStudy gives three real recordings, of which one is a folder and one spans several chunks.
func unpackedStudy(t *testing.T) string {
	source, dir := shared.Path(t, "studies/stress-predict"), t.TempDir()
	rows := "recording,person,start,end,label\nlong.csv,L,0,300,normal\n"
	for row := range strings.Lines(string(must(os.ReadFile(filepath.Join(source, "labels.csv"))))) {
		if strings.HasPrefix(row, "S02.zip") || strings.HasPrefix(row, "S04.zip") {
			rows += strings.Replace(row, "S04.zip", "day 1/S04", 1)
		}
	}
	packed := must(zip.OpenReader(filepath.Join(source, "S04.zip")))
	defer packed.Close()
	must(0, os.CopyFS(filepath.Join(dir, "day 1", "S04"), packed))
	long := append(pulseFile(70), bytes.Repeat([]byte(strings.Repeat(" ", 1023)+"\n"), 3000)...)
	for name, content := range map[string][]byte{
		"labels.csv": []byte(rows), "long.csv": long, "S02.zip": must(os.ReadFile(filepath.Join(source, "S02.zip"))),
	} {
		must(0, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	return dir
}

func TestAnInterruptedStudyIsResumedAndGivesTheOfflineFigures(t *testing.T) {
	dir := unpackedStudy(t)
	f := start(t, apiOnly)
	c := f.user("researcher", registry.Analyzer)
	loaded := must(study.Load(dir, recording.Options{}))
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	push := client.StudyUpload{Token: c.Token, Study: loaded, Folder: os.DirFS(dir), Progress: func(done, total int64) {
		if total-done < 1<<20 {
			interrupt()
		}
	}}
	first, err := push.Upload(ctx, must(client.New(f.URL)))
	if err == nil {
		t.Fatal("the upload was not interrupted")
	}
	f.restart(c)
	server := must(client.New(f.URL))
	second := must(push.Upload(t.Context(), server))
	if second.Sent == 0 || first.Sent+second.Sent != second.Bytes {
		t.Errorf("%d and then %d of %d bytes were sent", first.Sent, second.Sent, second.Bytes)
	}
	changed := pulseFile(80)
	must(0, os.WriteFile(filepath.Join(dir, "long.csv"), changed, 0o600))
	if third := must(push.Upload(t.Context(), server)); third.Sent != int64(len(changed)) {
		t.Errorf("%d bytes were sent for a changed file of %d", third.Sent, len(changed))
	}

	source := strings.ReplaceAll(rulesTemplate, "CONDITION", "hr > 85")
	path := "run/" + c.Post("run", object{"samples": second.Samples, "source": source, "against": 1}).Want(202).Text("id")
	f.restart(c)
	ended(c, path).Has("state", "done", "done", "3")
	var got studyruns.Run
	f.Call(c.Token, "GET", path, nil, &got)
	offline := must(study.Backtest{Rules: must(rules.Parse([]byte(source))), Against: rules.Default()}.Run(t.Context(), loaded))[0]
	want := []studyruns.Result{{
		Study: loaded.Name, People: 3, Recordings: 3, Figures: offline.Figures, Against: offline.Against.Figures, Difference: offline.Difference,
	}}
	if diff := cmp.Diff(want, got.Results); diff != "" || len(offline.Figures) == 0 {
		t.Errorf("the figures differ (-offline +run):\n%s", diff)
	}
}
