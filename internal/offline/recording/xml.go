package recording

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/base/textfile"
)

// maxXMLToken bounds a tag or a run of text, which the decoder holds whole.
const maxXMLToken = 4 << 20

// hasRoot reports whether the file begins as XML, and its first lines name that element.
func hasRoot(in *input, root string) bool {
	return strings.HasPrefix(textfile.Trim(in.head[in.first]), "<") && slices.ContainsFunc(in.head, func(line string) bool {
		return strings.Contains(line, "<"+root) || strings.Contains(line, ":"+root+" ") || strings.Contains(line, "DOCTYPE "+root)
	})
}

// eachToken streams a file of XML, in constant memory however deep or long it is. A file that is cut short keeps
// what it holds.
func (b *builder) eachToken(in *input, visit func(token xml.Token, line int)) error {
	limited := &io.LimitedReader{R: in.lines.Rest()}
	tokens := xml.NewDecoder(bufio.NewReaderSize(limited, 64<<10))
	tokens.Strict = false
	tokens.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil } // It is UTF-8 by now.
	for depth := 0; b.err == nil; {
		limited.N = maxXMLToken
		token, err := tokens.RawToken()
		line, _ := tokens.InputPos()
		var syntax *xml.SyntaxError
		switch {
		case limited.N == 0:
			return fmt.Errorf("line %d: a tag or a text is longer than the limit of %d MiB", line, maxXMLToken>>20)
		case errors.Is(err, io.EOF) && depth <= 0:
			return nil
		case errors.Is(err, io.EOF), errors.As(err, &syntax) && strings.Contains(syntax.Msg, "unexpected EOF"):
			b.note("cut", func() string { return "the file is cut short; what it holds was read" })
			return nil
		case err != nil:
			return err
		}
		switch token.(type) {
		case xml.StartElement:
			depth++
		case xml.EndElement:
			depth--
		}
		visit(token, line)
	}
	return nil
}

func attribute(element *xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
