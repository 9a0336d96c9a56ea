package recording

import (
	"bufio"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"

	"github.com/transsafe/transsafe/internal/base/textfile"
)

// A format reads one kind of file into the builder, and returns the kind's name. For any other file it returns
// errOther, and has consumed nothing.
type format func(*builder, *input) (name string, err error)

var errOther = errors.New("the file is in another format")

// The formats are tried in this order, so those with a sure mark come first.
var (
	binaryFormats = []format{(*builder).readFIT, (*builder).readEDF, (*builder).readEmbraceAvro}
	textFormats   = []format{
		(*builder).readHRM, (*builder).readBIDS, (*builder).readOpenSignals, (*builder).readJSON, (*builder).readWFDB,
		(*builder).readAppleHealth, (*builder).readTCX, (*builder).readBioSPPy, (*builder).readEmotiBit,
		(*builder).readEmotiBitTable, (*builder).readShimmer, (*builder).readEmbraceCSV, (*builder).readPolarFlow,
		(*builder).readPolarLogger, (*builder).readCSV, (*builder).readE4, (*builder).readAnyTable, (*builder).readRR,
	}
)

// input is a file whose format is being told.
type input struct {
	name string
	// beside opens another file of the same folder.
	beside func(name string) (io.ReadCloser, error)

	// A binary format has the first bytes, and the content from its start.
	magic   []byte
	content io.Reader

	// A text format has the lines, the first of them, and the index there of the first that is no remark.
	lines *textfile.Reader
	head  []string
	first int
}

// besideIn opens the files in the folder of name.
func besideIn(fsys fs.FS, name string) func(string) (io.ReadCloser, error) {
	return func(other string) (io.ReadCloser, error) { return fsys.Open(path.Join(path.Dir(name), other)) }
}

// readFile tells a file's format from its content, and reads it.
func (b *builder) readFile(in *input, content *bufio.Reader) error {
	if magic, _ := content.Peek(2); string(magic) == "\x1f\x8b" {
		unpacked, err := gzip.NewReader(content)
		if err != nil {
			return err
		}
		content = bufio.NewReader(unpacked)
	}
	if in.magic, _ = content.Peek(256); isZip(in.magic) {
		return errInnerZip
	}
	in.content = meter{b, content}
	name, err := b.try(binaryFormats, in)
	if errors.Is(err, errOther) {
		name, err = b.readText(in)
	}
	switch {
	case b.err != nil:
		return b.err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the packed file is cut short")
	case errors.Is(err, errUnknown) && isWFDBPart(in.name):
		return errWFDBPart
	case err == nil && !slices.Contains(b.formats, name):
		b.formats = append(b.formats, name)
	}
	return err
}

func (b *builder) try(formats []format, in *input) (string, error) {
	for _, read := range formats {
		if name, err := read(b, in); !errors.Is(err, errOther) {
			return name, err
		}
	}
	return "", errOther
}

func (b *builder) readText(in *input) (name string, err error) {
	if in.lines, err = textfile.NewReader(in.content, b.opts.Options); errors.Is(err, textfile.ErrBinary) {
		return "", errUnknown
	} else if err != nil {
		return "", err
	}
	in.head = in.lines.Head()
	if in.first = slices.IndexFunc(in.head, func(line string) bool { return !textfile.IsRemark(textfile.Trim(line)) }); in.first < 0 {
		return "", errEmpty
	}
	return b.try(textFormats, in)
}
