package workspace

import (
	"fmt"
	"testing"

	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func TestLabelsCountTowardsTheQuota(t *testing.T) {
	f := start(t, apiOnly, func(c *service.Config) { c.StudyQuota = 1 })
	c := f.user("researcher", registry.Analyzer)
	// These take 0.4 MiB.
	many := make([]object, 10_000)
	for i := range many {
		many[i] = object{"start": i, "end": i + 1, "label": "normal"}
	}
	sample := func(name string, labels []object) object {
		return object{"study": "lab", "name": name, "labels": labels}
	}
	c.Post("sample", sample("a", many)).Want(201)
	c.Post("sample", sample("b", many)).Want(201)
	c.Post("sample", sample("c", many)).Want(413, "quota of 1 MiB")
	file := object{"sample": c.Post("sample", sample("c", labels)).Want(201).Value("id"), "name": "c", "size": 300_000}
	c.Post("sample", sample("c", many)).Want(413, "quota of 1 MiB")
	c.Post("file", file).Want(413, "quota of 1 MiB")

	// Whoever is over the quota can still take labels away.
	none := c.At(f.Another(t, func(c *service.Config) { c.StudyQuota = 0 }).URL)
	none.Post("sample", sample("b", labels)).Want(200)
	c.Post("file", file).Want(201)
}

// Without a worker, nothing tidies up but the test.
func TestADeletedUserIsGoneAtOnceAndTheirUploadsFollow(t *testing.T) {
	f := start(t, apiOnly)
	leaver, stayer := f.user("leaver", registry.Analyzer), f.user("stayer", registry.Analyzer)
	upload(stayer, "kept.csv", pulseFile(70))
	kept := f.rows("chunks")
	sample, _ := upload(leaver, "a.csv", pulseFile(70))
	upload(leaver, "b.csv", pulseFile(80))
	leaver.Post("secured/collaborators", object{"users": []string{"stayer"}}).Want(200)
	stayer.Get(fmt.Sprint("sample/", sample, "/files")).Want(200)
	stored := f.rows("chunks")

	f.admin.Delete("admin/users/leaver").Want(204)
	if f.rows("chunks") != stored {
		t.Error("the request waited for the uploads to be deleted")
	}
	leaver.Get("sample").Want(401)
	stayer.Get(fmt.Sprint("sample/", sample, "/files")).Want(404)
	wantLen(t, f.admin.Get("admin/users"), "users", 2)
	wantLen(t, f.user("leaver", registry.Analyzer).Get("sample"), "samples", 0)

	must(0, f.Registry.Tidy(t.Context()))
	if got, want := fmt.Sprint(f.rows("chunks"), f.rows("files"), f.rows("samples"), f.rows("users")), fmt.Sprint(kept, 1, 1, 3); got != want {
		t.Errorf("chunks, files, samples and users: %s, want %s", got, want)
	}
}
