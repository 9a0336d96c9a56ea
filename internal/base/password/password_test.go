package password

import (
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/base/problem"
)

func TestOnlyTheRightPasswordMatches(t *testing.T) {
	hash, err := Hash(t.Context(), "caf\u00e9 au lait")
	if err != nil || !strings.HasPrefix(hash, "$argon2id$v=19$m=19456,t=2,p=1$") {
		t.Fatalf("hash %q, %v", hash, err)
	}
	for _, c := range []struct {
		hash, password string
		want           bool
	}{
		{hash, "caf\u00e9 au lait", true},
		{hash, "cafe\u0301 au lait", true}, // Another keyboard's spelling of the same letter.
		{hash, "cafe au lait", false},
		{"", "", false},
		{hash[:strings.LastIndex(hash, "$")+1], "caf\u00e9 au lait", false},
	} {
		if got := matches(c.hash, c.password); got != c.want {
			t.Errorf("%q against %q: %t, want %t", c.password, c.hash, got, c.want)
		}
	}
}

func TestLengthIsLimited(t *testing.T) {
	for _, password := range []string{"", "1234567", strings.Repeat("x", MaxLength+1)} {
		if _, err := Hash(t.Context(), password); !problem.Is(err, problem.Invalid) {
			t.Errorf("%d characters: got %v, want a refusal", len(password), err)
		}
	}
}
