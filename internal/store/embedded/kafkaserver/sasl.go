package kafkaserver

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const plain = "PLAIN"

var (
	errLogin     = errors.New("the user name or password is wrong")
	errMalformed = errors.New("the SASL exchange is malformed")
)

func (c *connection) mechanisms() (names []string) {
	if c.endpoint.Tokens != nil {
		names = append(names, plain)
	}
	if len(c.endpoint.Users) > 0 {
		names = append(names, slices.Sorted(maps.Keys(scramHashes))...)
	}
	return names
}

func (c *connection) handshake(req *kmsg.SASLHandshakeRequest) kmsg.Response {
	response := req.ResponseKind().(*kmsg.SASLHandshakeResponse)
	response.SupportedMechanisms = c.mechanisms()
	switch {
	case c.loggedIn || c.login != nil:
		response.ErrorCode = kerr.IllegalSaslState.Code
	case req.Version == 0:
		response.ErrorCode = kerr.UnsupportedVersion.Code
	case !slices.Contains(response.SupportedMechanisms, req.Mechanism):
		response.ErrorCode = kerr.UnsupportedSaslMechanism.Code
	default:
		c.login = &login{mechanism: req.Mechanism}
	}
	return response
}

// authenticate takes one step of the exchange. A connection has one try.
func (c *connection) authenticate(req *kmsg.SASLAuthenticateRequest) (kmsg.Response, error) {
	answer, err := c.loginStep(string(req.SASLAuthBytes))
	response := req.ResponseKind().(*kmsg.SASLAuthenticateResponse)
	response.SASLAuthBytes = []byte(answer)
	switch {
	case errors.Is(err, errLogin), errors.Is(err, errMalformed):
		response.ErrorCode, response.ErrorMessage = kerr.SaslAuthenticationFailed.Code, new(err.Error())
	case err != nil:
		return nil, err // Clients give up on a refusal, and try again if they are hung up on.
	}
	return response, err
}

func (c *connection) loginStep(message string) (answer string, err error) {
	switch {
	case c.login == nil:
		return "", errMalformed
	case c.login.mechanism == plain:
		// RFC 4616: whom to act as, the name and the password.
		fields := strings.Split(message, "\x00")
		if len(fields) != 3 || fields[0] != "" && fields[0] != fields[1] {
			return "", errMalformed
		}
		c.plain = &plainLogin{name: fields[1], token: fields[2]}
		err = c.checkToken()
	case c.login.transcript == "":
		return c.login.challenge(c.logins, message)
	default:
		if answer, err = c.login.verify(c.logins, message); err == nil {
			c.rights = new(c.logins.users[c.login.name].Rights)
		}
	}
	c.login, c.loggedIn = nil, err == nil
	return answer, err
}

type plainLogin struct{ name, token string }

// checkToken gives the client the rights that its token has now.
func (c *connection) checkToken() (err error) {
	ctx, cancel := context.WithTimeout(c.server.ctx, loginTimeout)
	defer cancel()
	if c.rights, err = c.endpoint.Tokens(ctx, c.plain.name, c.plain.token); err == nil && c.rights == nil {
		return errLogin
	}
	return err
}
