package textfile

import (
	"strings"
	"unicode"
)

// Inert puts an apostrophe before what a spreadsheet would run as a formula. It does so after a semicolon, a
// tab and a line break too, where a spreadsheet that is set to another separator starts a new cell.
func Inert(cell string) string {
	var text strings.Builder
	atStart := true
	for _, r := range cell {
		if atStart && strings.ContainsRune("=+-@＝＋－＠\t\r", r) {
			text.WriteByte('\'')
		}
		text.WriteRune(r)
		atStart = strings.ContainsRune(";\t\r\n", r) || atStart && (unicode.IsSpace(r) || r == '"')
	}
	return text.String()
}

// Unwrap returns the text of a cell that was guarded against spreadsheets: by Inert, or in the forms '007 and ="007".
func Unwrap(cell string) string {
	if len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) && strings.Count(cell, `"`) == 2 {
		return cell[2 : len(cell)-1]
	}
	if digits, guarded := strings.CutPrefix(cell, "'"); guarded && digits != "" && strings.Trim(digits, "0123456789") == "" {
		return digits
	}
	if bare := guards.Replace(cell); Inert(bare) == cell {
		return bare
	}
	return cell
}

var guards = strings.NewReplacer("'=", "=", "'+", "+", "'-", "-", "'@", "@", "'＝", "＝", "'＋", "＋", "'－", "－", "'＠", "＠", "'\t", "\t", "'\r", "\r")
