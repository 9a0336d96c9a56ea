package registry

import (
	"cmp"
	"context"
	"time"
)

// maxTokens is how many tokens a user can have. A further one revokes the oldest.
const maxTokens = 100

// Token describes a bearer token or a browser's session. Its secret is stored only as a hash.
type Token struct {
	ID int64
	// Issuer says where the token came from, such as "login".
	Issuer          string
	Issued, Expires time.Time
}

func (t *Token) columns() []any { return []any{&t.ID, &t.Issuer, &t.Issued, &t.Expires} }

// Session is a valid token with its user.
type Session struct {
	User  User
	Token Token
}

func (s *Session) columns() []any { return append(s.User.columns(), s.Token.columns()...) }

// IssueToken makes a token for a user, and gives its secret.
func (r *Registry) IssueToken(ctx context.Context, userID int64, issuer string, lifetime time.Duration) (string, Token, error) {
	secret, hash := NewSecret()
	now := r.now()
	token := Token{Issuer: issuer, Issued: now, Expires: now.Add(lifetime)}
	err := r.Update(ctx, func(ctx context.Context) (err error) {
		if token.ID, err = r.NextID(ctx, "tokens"); err != nil {
			return err
		}
		return cmp.Or(
			r.Exec(ctx, query("insertToken"), hash, token.ID, userID, issuer, token.Issued, token.Expires),
			r.Exec(ctx, query("trimTokens"), userID, maxTokens),
		)
	})
	return secret, token, err
}

// RecordLogin notes the time of a login, and the address that it came from (see KnownAddress).
func (r *Registry) RecordLogin(ctx context.Context, userID int64, address string) error {
	return r.Update(ctx, func(ctx context.Context) error {
		return cmp.Or(
			r.Exec(ctx, query("recordLogin"), userID, r.now()),
			r.Exec(ctx, query("putKnownAddress"), userID, addressHash(userID, address), r.now().Add(addressMemory)),
		)
	})
}

// Session finds the active user of a token that has not expired. Nothing is cached, so that a revocation holds at
// once in every process.
func (r *Registry) Session(ctx context.Context, secret string) (*Session, error) {
	return Get(ctx, r, "token", (*Session).columns, query("session"), HashSecret(secret), r.now())
}

// Tokens lists a user's valid tokens, oldest first.
func (r *Registry) Tokens(ctx context.Context, userID int64) ([]Token, error) {
	return Select(ctx, r, (*Token).columns, query("tokens"), userID, r.now())
}

// RevokeToken ends one of a user's tokens, if they have it.
func (r *Registry) RevokeToken(ctx context.Context, userID, tokenID int64) error {
	return r.Exec(ctx, query("revokeToken"), userID, tokenID)
}

// RevokeTokens ends all of a user's tokens.
func (r *Registry) RevokeTokens(ctx context.Context, userID int64) error {
	return r.Exec(ctx, query("revokeTokens"), userID)
}

// SignedInStaff lists the staff of an origin who have a valid token, and no password here.
func (r *Registry) SignedInStaff(ctx context.Context, origin string) ([]User, error) {
	return Select(ctx, r, (*User).columns, query("signedInStaff"), origin, r.now())
}

// RevokeIssued ends all tokens of one issuer.
func (r *Registry) RevokeIssued(ctx context.Context, issuer string) error {
	return r.Exec(ctx, query("revokeIssued"), issuer)
}
