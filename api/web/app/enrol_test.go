//go:build full

package app_test

import (
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
)

func TestAWearerEnrolsWithTheirLoginAtWork(t *testing.T) {
	slapd := testenv.StartSlapd(t)
	s := running.Start(t, func(c *service.Config) {
		d := &c.Directory
		d.LDAPURL, d.LDAPCA, d.LDAPBase = slapd.URL, slapd.Certificates.CA, "dc=example,dc=org"
		d.LDAPBindDN, d.LDAPBindPassword = "cn=reader,dc=example,dc=org", "reader at work"
		d.EnrolGroup, d.EnrolNetwork = []string{"cn=drivers,dc=example,dc=org"}, []string{"127.0.0.0/8"}
	})
	p := openPhone(t, s.URL)
	submit := func(button, name, proof, chosen string) {
		p.Fill("Work user name", name)
		p.Fill("Work password", proof)
		p.Fill("New password", chosen)
		p.Fill("New password again", chosen)
		p.Click(button)
	}

	p.check("login-enrolment", "Create an account", "Set a new password")
	p.Click("Create an account")
	submit("Create account", "clerk", "clerk at work", "a first passphrase")
	p.check("enrol", "not among those that may use Trans.Safe")
	submit("Create account", "driver", "a wrong guess", "a first passphrase")
	p.See("Your work user name or password is wrong.")
	submit("Create account", "driver", "driver at work", "a first passphrase")
	p.See("Your account is ready.", "Welcome")

	p.Click("Account")
	p.Click("Log out")
	p.Click("Set a new password")
	submit("Set password", "driver", "driver at work", "a second passphrase")
	p.See("Your new password is set.", "Welcome")
	s.Login("driver", "a second passphrase")
}
