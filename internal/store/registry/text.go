package registry

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// The longest texts, in characters.
const (
	MaxName        = 128
	MaxDescription = 2000
)

// CheckName checks a name or an identifier: one line that is not empty, with no space at either end.
func CheckName(field, value string) error {
	switch {
	case strings.TrimSpace(value) == "":
		return problem.Field(field, "The %s is required.", field)
	case value != strings.TrimSpace(value):
		return problem.Field(field, "The %s must not start or end with a space.", field)
	case value == "." || value == "..":
		// Browsers and clients would resolve these in a URL's path.
		return problem.Field(field, "The %s must not be %q.", field, value)
	}
	return CheckLine(field, value)
}

// CheckLine checks an optional text of one line.
func CheckLine(field, value string) error {
	if strings.ContainsAny(value, "\r\n\t") {
		return problem.Field(field, "The %s must be one line.", field)
	}
	return CheckText(field, value, MaxName)
}

// CheckText checks an optional text that may have several lines.
func CheckText(field, value string, limit int) error {
	if utf8.RuneCountInString(value) > limit {
		return problem.Field(field, "The %s is longer than %d characters.", field, limit)
	}
	hidden := func(c rune) bool {
		return unicode.IsControl(c) && !strings.ContainsRune("\r\n\t", c) || c >= '\u202a' && c <= '\u202e'
	}
	if !utf8.ValidString(value) || strings.ContainsFunc(value, hidden) {
		return problem.Field(field, "The %s holds a control character, or is not UTF-8.", field)
	}
	return nil
}

// NewSecret gives a random token of 256 bits, and the hash under which it is stored.
func NewSecret() (secret, hash string) {
	secret = randomHex(32)
	return secret, HashSecret(secret)
}

// HashSecret gives the stored form of a token. Tokens are random, so a fast hash is enough.
func HashSecret(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

func randomHex(size int) string {
	b := make([]byte, size)
	rand.Read(b)
	return hex.EncodeToString(b)
}

func newPseudonym() string { return randomHex(16) }
