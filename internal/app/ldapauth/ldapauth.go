// Package ldapauth owns what an employer's LDAP directory can prove: that staff may sign in, and in which role, and
// that a wearer may make themselves an account or a new password. It only reads the directory, and only over TLS.
package ldapauth

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/transsafe/transsafe/internal/app/account"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// origin marks the accounts that the directory made. It has a say over no others, whatever their names.
const origin = account.OriginDirectory

const (
	timeout        = 10 * time.Second
	maxConnections = 16
	maxPassword    = 1024
)

var (
	errNoUser   = errors.New("the directory has no such user")
	errPassword = errors.New("the directory refused the password")
)

// Directory is an LDAP server. It is safe for concurrent use.
type Directory struct {
	flags       Flags
	address     string
	startTLS    bool
	tls         *tls.Config
	networks    []netip.Prefix
	connections chan struct{}
}

// person is a user of the directory.
type person struct {
	// name is spelt as in the directory.
	name  string
	entry *ldap.Entry
	// groups has those of the groups asked about that they are in.
	groups []string
}

// prove checks a name and a password. It fails with errNoUser, errPassword, or a problem.Unavailable.
func (d *Directory) prove(ctx context.Context, name, password string, groups ...string) (*person, error) {
	switch {
	case registry.CheckName("username", name) != nil:
		return nil, errNoUser
	case password == "" || len(password) > maxPassword || strings.ContainsRune(password, 0):
		// To LDAP, a bind with no password is an anonymous one, and succeeds. Some servers cut a password at a NUL.
		return nil, errPassword
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	select {
	case d.connections <- struct{}{}:
		defer func() { <-d.connections }()
	case <-ctx.Done():
		return nil, problem.Away("directory", ctx.Err())
	}
	p, err := d.ask(ctx, name, password, groups)
	if err != nil && !errors.Is(err, errNoUser) && !errors.Is(err, errPassword) {
		return nil, problem.Away("directory", err)
	}
	return p, err
}

// connect gives an encrypted connection, bound as the service's account, which ends with ctx.
func (d *Directory) connect(ctx context.Context) (*ldap.Conn, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", d.address)
	if err != nil {
		return nil, err
	}
	wire := socket
	if !d.startTLS {
		wire = tls.Client(socket, d.tls)
	}
	conn := ldap.NewConn(wire, !d.startTLS)
	conn.SetTimeout(timeout)
	conn.Start()
	context.AfterFunc(ctx, func() {
		socket.Close()
		conn.Close()
	})
	if secured, ok := wire.(*tls.Conn); ok {
		err = secured.HandshakeContext(ctx)
	} else {
		err = conn.StartTLS(d.tls)
	}
	if err != nil {
		return nil, fmt.Errorf("start TLS: %w", err)
	}
	if d.flags.LDAPBindDN != "" {
		if err := conn.Bind(d.flags.LDAPBindDN, d.flags.LDAPBindPassword); err != nil {
			return nil, fmt.Errorf("bind as --ldap-bind-dn: %w", err)
		}
	}
	return conn, nil
}

// find looks a name up, with those of some groups that it is in. It fails with errNoUser if there is no such user.
func (d *Directory) find(conn *ldap.Conn, name string, groups []string) (*person, error) {
	attribute := d.flags.LDAPUserAttribute
	found, err := conn.Search(&ldap.SearchRequest{
		BaseDN: d.flags.LDAPBase, Scope: ldap.ScopeWholeSubtree, SizeLimit: 2, Filter: equals(attribute, name),
		Attributes: []string{attribute, "mail", "givenName", "sn", "o", "title", "objectSid", "primaryGroupID", "userAccountControl"},
	})
	if ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) || err == nil && len(found.Entries) != 1 {
		return nil, errNoUser
	} else if err != nil {
		return nil, fmt.Errorf("search below --ldap-base: %w", err)
	}
	// A directory matches more loosely than the registry. Each further spelling would be another account here, with
	// its own count of wrong passwords.
	p := &person{entry: found.Entries[0]}
	names := p.entry.GetEqualFoldAttributeValues(attribute)
	i := slices.IndexFunc(names, func(n string) bool { return registry.NameKey(n) == registry.NameKey(name) })
	if i < 0 {
		return nil, errNoUser
	}
	p.name = names[i]
	p.groups, err = groupsOf(conn, p, groups)
	return p, err
}

func (d *Directory) ask(ctx context.Context, name, password string, groups []string) (*person, error) {
	conn, err := d.connect(ctx)
	if err != nil {
		return nil, err
	}
	// The groups come first, as the user may have no right to read them.
	p, err := d.find(conn, name, groups)
	if err != nil {
		return nil, err
	}
	err = conn.Bind(p.entry.DN, password)
	// Directories answer for a locked or disabled account with any of these.
	if ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultInappropriateAuthentication,
		ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultConstraintViolation) {
		return nil, errPassword
	}
	return p, err
}

func equals(attribute, value string) string {
	return "(" + attribute + "=" + ldap.EscapeFilter(value) + ")"
}
