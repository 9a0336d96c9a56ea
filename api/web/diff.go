package web

import (
	"strings"

	"github.com/aymanbagabas/go-udiff"
)

// A line is one of a listing. In differences, Change is "added" or "removed" for a line that is.
type line struct {
	Number       int
	Text, Change string
}

func numbered(source []byte) (lines []line) {
	for text := range strings.Lines(string(source)) {
		lines = append(lines, line{Number: len(lines) + 1, Text: strings.TrimSuffix(text, "\n")})
	}
	return lines
}

// differences gives the passages that changed, with some lines around them. Lines have their numbers in the newer text.
func differences(older, newer []byte) (passages [][]line, err error) {
	// A missing line break at the end is no change worth showing.
	before, after := strings.TrimSuffix(string(older), "\n")+"\n", strings.TrimSuffix(string(newer), "\n")+"\n"
	diff, err := udiff.ToUnifiedDiff("", "", before, udiff.Lines(before, after), udiff.DefaultContextLines)
	shift := 0
	for _, hunk := range diff.Hunks {
		var passage []line
		number := hunk.FromLine + shift
		for _, l := range hunk.Lines {
			shown := line{Number: number, Text: strings.TrimSuffix(l.Content, "\n")}
			switch l.Kind {
			case udiff.Delete:
				shown.Number, shown.Change = 0, "removed"
				shift--
			case udiff.Insert:
				shown.Change = "added"
				shift++
				number++
			default:
				number++
			}
			passage = append(passage, shown)
		}
		passages = append(passages, passage)
	}
	return passages, err
}
