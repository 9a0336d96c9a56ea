package ldapauth

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"

	"github.com/go-ldap/ldap/v3"

	"github.com/transsafe/transsafe/internal/base/tlsfiles"
	"github.com/transsafe/transsafe/internal/transport/listener"
)

// Flags are the directory's settings, for kong. Without LDAPURL it is off.
type Flags struct {
	LDAPURL           string   `group:"Directory" name:"ldap-url" env:"TRANSSAFE_LDAP_URL" placeholder:"URL" help:"An LDAP directory, as ldaps://HOST, or ldap://HOST for StartTLS. Without this, there is none."`
	LDAPCA            string   `group:"Directory" name:"ldap-ca" env:"TRANSSAFE_LDAP_CA" placeholder:"FILE" help:"PEM file of the authorities to trust for it (default: the system's)."`
	LDAPBindDN        string   `group:"Directory" name:"ldap-bind-dn" env:"TRANSSAFE_LDAP_BIND_DN" placeholder:"DN" help:"The account that searches for users and groups (default: anonymous)."`
	LDAPBindPassword  string   `group:"Directory" name:"ldap-bind-password" env:"TRANSSAFE_LDAP_BIND_PASSWORD" placeholder:"TEXT" help:"That account's password."`
	LDAPBase          string   `group:"Directory" name:"ldap-base" env:"TRANSSAFE_LDAP_BASE" placeholder:"DN" help:"Where users are searched for."`
	LDAPUserAttribute string   `group:"Directory" name:"ldap-user-attribute" default:"uid" env:"TRANSSAFE_LDAP_USER_ATTRIBUTE" placeholder:"NAME" help:"The attribute with the user name; sAMAccountName in Active Directory (default: ${default})."`
	LDAPAdminGroup    string   `group:"Directory" name:"ldap-admin-group" env:"TRANSSAFE_LDAP_ADMIN_GROUP" placeholder:"DN" help:"The group whose members sign in as administrators."`
	LDAPAnalyzerGroup string   `group:"Directory" name:"ldap-analyzer-group" env:"TRANSSAFE_LDAP_ANALYZER_GROUP" placeholder:"DN" help:"The group whose members sign in as analyzers."`
	EnrolGroup        []string `group:"Directory" sep:";" env:"TRANSSAFE_ENROL_GROUP" placeholder:"DN" help:"Groups whose members may make themselves a wearer's account. Without this, enrolment is off."`
	EnrolNetwork      []string `group:"Directory" env:"TRANSSAFE_ENROL_NETWORK" placeholder:"CIDR" help:"Networks from which they may."`
}

var attributeName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*$`)

// Open checks the settings, and connects to nothing yet. It gives nil if the directory is off.
func Open(f Flags) (*Directory, error) {
	groups := append([]string{f.LDAPAdminGroup, f.LDAPAnalyzerGroup}, f.EnrolGroup...)
	used := f.LDAPAdminGroup != "" || f.LDAPAnalyzerGroup != "" || len(f.EnrolGroup) > 0
	address, err := url.Parse(f.LDAPURL)
	switch {
	case f.LDAPURL == "" && !used && len(f.EnrolNetwork) == 0:
		return nil, nil
	case err != nil || address.Scheme != "ldaps" && address.Scheme != "ldap" || address.Hostname() == "" || address.User != nil:
		return nil, errors.New("--ldap-url must be like ldaps://ldap.example.org, or ldap://ldap.example.org for StartTLS")
	case f.LDAPBase == "":
		return nil, errors.New("--ldap-url needs --ldap-base")
	case !used:
		return nil, errors.New("--ldap-url needs --ldap-admin-group, --ldap-analyzer-group or --enrol-group")
	case (f.LDAPBindDN == "") != (f.LDAPBindPassword == ""):
		return nil, errors.New("--ldap-bind-dn and --ldap-bind-password need each other")
	case (len(f.EnrolGroup) == 0) != (len(f.EnrolNetwork) == 0):
		return nil, errors.New("--enrol-group and --enrol-network need each other")
	case !attributeName.MatchString(f.LDAPUserAttribute):
		return nil, fmt.Errorf("--ldap-user-attribute must be a name such as uid, and got %q", f.LDAPUserAttribute)
	}
	for _, dn := range append(groups, f.LDAPBase) {
		if _, err := ldap.ParseDN(dn); err != nil {
			return nil, fmt.Errorf("--ldap-base and the groups take a DN such as cn=drivers,ou=groups,dc=example,dc=org, and got %q", dn)
		}
	}
	d := &Directory{
		flags: f, startTLS: address.Scheme == "ldap", connections: make(chan struct{}, maxConnections),
	}
	if d.networks, err = listener.ParseNetworks(f.EnrolNetwork); err != nil {
		return nil, fmt.Errorf("--enrol-network: %w", err)
	}
	if d.tls, err = tlsfiles.Client("--ldap", f.LDAPCA, "", ""); err != nil {
		return nil, err
	}
	d.tls.ServerName = address.Hostname()
	d.address = address.Host
	if address.Port() == "" {
		d.address = net.JoinHostPort(address.Hostname(), map[string]string{"ldap": "389", "ldaps": "636"}[address.Scheme])
	}
	return d, nil
}
