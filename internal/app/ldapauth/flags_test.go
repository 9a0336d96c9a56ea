package ldapauth

import (
	"strings"
	"testing"
)

func TestSettingsThatCouldNotWorkSafelyAreRefused(t *testing.T) {
	if d, err := Open(Flags{LDAPUserAttribute: "uid"}); d != nil || err != nil {
		t.Errorf("without settings, Open gave %v, %v", d, err)
	}
	for want, change := range map[string]func(*Flags){
		"":                            func(*Flags) {},
		"--ldap-url must be like":     func(f *Flags) { f.LDAPURL = "" },
		"ldaps://ldap.example.org":    func(f *Flags) { f.LDAPURL = "ldapi:///" },
		"needs --ldap-base":           func(f *Flags) { f.LDAPBase = "" },
		"needs --ldap-admin-group":    func(f *Flags) { f.LDAPAdminGroup = "" },
		"--ldap-bind-password need":   func(f *Flags) { f.LDAPBindDN = "cn=reader" },
		"--enrol-network need":        func(f *Flags) { f.EnrolGroup = []string{"cn=drivers"} },
		"--enrol-network: \"nearby\"": func(f *Flags) { f.EnrolGroup, f.EnrolNetwork = []string{"cn=drivers"}, []string{"nearby"} },
		"--ldap-user-attribute must":  func(f *Flags) { f.LDAPUserAttribute = "uid=*)(cn" },
		"take a DN":                   func(f *Flags) { f.LDAPAnalyzerGroup = "analyzers" },
		"holds no PEM":                func(f *Flags) { f.LDAPCA = "flags.go" },
	} {
		f := Flags{LDAPURL: "ldaps://localhost", LDAPBase: "dc=example", LDAPUserAttribute: "uid", LDAPAdminGroup: "cn=admins"}
		change(&f)
		if _, err := Open(f); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("Open gave %v, and not %q", err, want)
		}
	}
}
