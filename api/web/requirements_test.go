package web_test

import (
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
)

func TestEveryRequirementNamesATestThatExists(t *testing.T) {
	// The numbers from firstReplaced on prescribe another technology.
	const first, firstReplaced, last = 100, 860, 910
	root := os.DirFS(shared.Root(t))
	var tests strings.Builder
	for _, folder := range []string{"analytics", "api", "internal"} {
		err := fs.WalkDir(root, folder, func(path string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(path, "_test.go") {
				tests.Write(must(fs.ReadFile(root, path)))
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	rows := map[int]int{}
	table := string(must(os.ReadFile("testdata/requirements.md")))
	for _, row := range regexp.MustCompile(`(?m)^\| ([\d, ]+) \| .+ \| (.+) \|`).FindAllStringSubmatch(table, -1) {
		names := regexp.MustCompile(`Test\w+`).FindAllString(row[2], -1)
		for _, name := range names {
			if !strings.Contains(tests.String(), "\nfunc "+name+"(") {
				t.Errorf("there is no %s", name)
			}
		}
		for text := range strings.SplitSeq(row[1], ", ") {
			number := must(strconv.Atoi(text))
			if rows[number]++; len(names) == 0 && number < firstReplaced {
				t.Errorf("FSUI-%d names no test", number)
			}
		}
	}
	for number := first; number <= last; number += 10 {
		if rows[number] != 1 {
			t.Errorf("FSUI-%d is in %d rows", number, rows[number])
		}
		delete(rows, number)
	}
	for number := range rows {
		t.Errorf("there is no FSUI-%d", number)
	}
}
