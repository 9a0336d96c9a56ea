// Package password owns what a password must be like, and its argon2id hash.
package password

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"runtime"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/sync/semaphore"
	"golang.org/x/text/unicode/norm"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// The limits of a password, in characters.
const (
	MinLength = 8
	MaxLength = 256
)

// A hash states its own costs, so these can be raised without locking anyone out.
const (
	memoryKiB = 19 * 1024
	passes    = 2
	saltSize  = 16
	keySize   = 32
)

const longestWait = 10 * time.Second

// slots bounds the memory and the cores that hashing takes from the rest of the process.
var slots = semaphore.NewWeighted(int64(min(max(runtime.GOMAXPROCS(0)/2, 1), 8)))

var encoding = base64.RawStdEncoding

// Generate gives a random password of 100 bits.
func Generate() string {
	text := strings.ToLower(rand.Text())
	return text[:5] + "-" + text[5:10] + "-" + text[10:15] + "-" + text[15:20]
}

// Hash checks a new password and gives its hash in the PHC string format.
func Hash(ctx context.Context, password string) (string, error) {
	if n := utf8.RuneCountInString(password); n < MinLength || n > MaxLength {
		return "", problem.Field("password", "A password needs %d to %d characters.", MinLength, MaxLength)
	}
	release, err := acquire(ctx)
	if err != nil {
		return "", err
	}
	defer release()
	salt := make([]byte, saltSize)
	rand.Read(salt)
	key := argon2.IDKey(norm.NFKC.Bytes([]byte(password)), salt, passes, memoryKiB, 1, keySize)
	return fmt.Sprintf("$argon2id$v=%d$m=%d,t=%d,p=1$%s$%s",
		argon2.Version, memoryKiB, passes, encoding.EncodeToString(salt), encoding.EncodeToString(key)), nil
}

// Checker compares a password with a hash. An empty or damaged hash matches nothing and takes as long as a good
// one, so that the time does not show whether an account exists.
type Checker func(hash, password string) bool

// WithChecker waits for a turn at hashing and runs f in it. Since turns are few, a caller that counts failures
// inside f cannot be overrun by guesses that arrive all at once.
func WithChecker(ctx context.Context, f func(matches Checker) error) error {
	release, err := acquire(ctx)
	if err != nil {
		return err
	}
	defer release()
	return f(matches)
}

func acquire(ctx context.Context) (release func(), err error) {
	ctx, cancel := context.WithTimeout(ctx, longestWait)
	defer cancel()
	if err := slots.Acquire(ctx, 1); err != nil {
		return nil, &problem.Error{
			Kind: problem.Unavailable, Message: "Too many people are logging in at once. Try again shortly.",
			RetryAfter: 5 * time.Second, Cause: err,
		}
	}
	return func() { slots.Release(1) }, nil
}

type parsedHash struct {
	memory, passes uint32
	lanes          uint8
	salt, key      []byte
}

func matches(hash, password string) bool {
	h, ok := parse(hash)
	if !ok {
		h = parsedHash{memoryKiB, passes, 1, make([]byte, saltSize), make([]byte, keySize)}
	}
	key := argon2.IDKey(norm.NFKC.Bytes([]byte(password)), h.salt, h.passes, h.memory, h.lanes, keySize)
	return subtle.ConstantTimeCompare(key, h.key) == 1 && ok
}

func parse(hash string) (h parsedHash, ok bool) {
	parts := strings.Split(hash, "$")
	if len(parts) != 6 || parts[1] != "argon2id" {
		return h, false
	}
	_, err := fmt.Sscanf(parts[3], "m=%d,t=%d,p=%d", &h.memory, &h.passes, &h.lanes)
	if err != nil || h.passes == 0 || h.lanes == 0 {
		return h, false
	}
	if h.salt, err = encoding.DecodeString(parts[4]); err != nil {
		return h, false
	}
	h.key, err = encoding.DecodeString(parts[5])
	return h, err == nil
}
