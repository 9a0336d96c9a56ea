package recording

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"io"

	"github.com/muktihari/fit/kit/hash/crc16"
)

// fitChecker passes on a chain of FIT files, and checks the sum at the end of each. The decoder's own check leaves the
// header out, which is right only where the header ends in a sum of its own. Files of either kind exist, so both pass.
type fitChecker struct {
	content *bufio.Reader
	// left counts the bytes to the end of the current file, and header those to the end of its header.
	left, header int64
	whole, data  interface {
		io.Writer
		Sum16() uint16
	}
	damaged, trailing bool
}

func (c *fitChecker) Read(p []byte) (int, error) {
	if c.left == 0 {
		header, err := c.content.Peek(12)
		if err != nil || string(header[8:]) != ".FIT" {
			c.trailing = c.trailing || len(header) > 0
			return 0, cmp.Or(err, io.EOF)
		}
		c.header, c.whole, c.data = int64(header[0]), crc16.New(), crc16.New()
		c.left = c.header + int64(binary.LittleEndian.Uint32(header[4:])) + 2
	}
	n, err := c.content.Read(p[:min(int64(len(p)), c.left)])
	inHeader := min(int64(n), c.header)
	_, _ = c.whole.Write(p[:n]) // A hash cannot fail.
	_, _ = c.data.Write(p[inHeader:n])
	c.header -= inHeader
	if c.left -= int64(n); c.left == 0 && c.whole.Sum16() != 0 && c.data.Sum16() != 0 { // Followed by its own sum, data sums to 0.
		c.damaged = true
	}
	return n, err
}
