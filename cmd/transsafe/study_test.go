package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
)

func TestAStudyIsUploadedOnceWithItsFlags(t *testing.T) {
	service, dir := running.Serve(t, "--data", t.TempDir()).Ready(), t.TempDir()
	upload := []string{"study", "upload", dir, "--url", service.URL, "--name", "pilot", "--tz", "Europe/Berlin"}
	administer(t, "", 1, "labels.csv", upload...)
	saveAs(t, filepath.Join(dir, "labels.csv"), "recording;person;start;end;label\nA;a;0;00:01:30;Normal\n")
	saveAs(t, filepath.Join(dir, "a.txt"), "800\n810\n790\n")
	administer(t, "wrong\n", 1, "incorrect", upload...)
	for range 2 {
		administer(t, running.AdminPassword+"\n", 0, `The study "pilot" is uploaded. Samples: 1;`, upload...)
	}
	apitest.New(t, service.URL).Login("admin", running.AdminPassword).Get("sample").Has("samples/0/name", "a.txt", "samples/0/ready", "true",
		"samples/0/labels/0/end", "90", "samples/0/options/tz", "Europe/Berlin", "samples/1", "null")
	unlabelled := filepath.Join(t.TempDir(), "kim.txt")
	saveAs(t, unlabelled, strings.Repeat("800\n810\n790\n", 40))
	administer(t, running.AdminPassword+"\n", 0, `The study "kim.txt" is uploaded. Samples: 1;`, "study", "upload", unlabelled, "--url", service.URL)
	if err := os.Truncate(filepath.Join(dir, "a.txt"), 0); err != nil {
		t.Fatal(err)
	}
	administer(t, running.AdminPassword+"\n", 1, "a.txt: the recording is empty", upload...)
}
