package ldapauth

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

const (
	// maxGroups is how many groups a person may be in. Active Directory itself stops at about 1,000.
	maxGroups = 5000
	// termsPerSearch keeps a filter within what servers accept.
	termsPerSearch = 100
)

var noAttributes = []string{"1.1"}

// groupsOf returns those of the wanted groups that a person is in, directly or through other groups.
func groupsOf(conn *ldap.Conn, p *person, wanted []string) (groups []string, _ error) {
	direct := []string{hasMember(p.entry.DN), equals("memberUid", p.name), isPrimaryGroup(p.entry)}
	reached := map[string][]*ldap.DN{} // By domain.
	for _, group := range wanted {
		if group == "" {
			continue
		}
		// The group is asked first, which needs no right to search around it, and shows a misspelt one.
		found, err := conn.Search(&ldap.SearchRequest{BaseDN: group, Scope: ldap.ScopeBaseObject, Filter: anyOf(direct), Attributes: noAttributes})
		if err != nil {
			return nil, fmt.Errorf("read the group %s: %w", group, err)
		}
		dn, _ := ldap.ParseDN(group) // Open has checked it.
		domain := domainOf(dn)
		if _, searched := reached[domain]; !searched && len(found.Entries) == 0 {
			if reached[domain], err = allGroups(conn, domain, direct); err != nil {
				return nil, fmt.Errorf("search for groups below %s: %w", domain, err)
			}
		}
		if len(found.Entries) > 0 || slices.ContainsFunc(reached[domain], dn.EqualFold) {
			groups = append(groups, group)
		}
	}
	return groups, nil
}

// allGroups returns the groups that match any of some filters, the groups that those are in, and so on.
func allGroups(conn *ldap.Conn, domain string, filters []string) (groups []*ldap.DN, _ error) {
	seen := map[string]bool{}
	for filters = slices.Clone(filters); len(filters) > 0; {
		n := min(len(filters), termsPerSearch)
		found, err := conn.SearchWithPaging(&ldap.SearchRequest{
			BaseDN: domain, Scope: ldap.ScopeWholeSubtree, Filter: anyOf(filters[:n]), Attributes: noAttributes,
		}, 500)
		if ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultInsufficientAccessRights, ldap.LDAPResultAdminLimitExceeded) {
			break // An account that may not search there finds only direct members.
		} else if err != nil {
			return nil, err
		}
		filters = filters[n:]
		for _, entry := range found.Entries {
			if dn, err := ldap.ParseDN(entry.DN); err == nil && !seen[entry.DN] {
				seen[entry.DN], groups, filters = true, append(groups, dn), append(filters, hasMember(entry.DN))
			}
		}
		if len(groups) > maxGroups {
			return nil, fmt.Errorf("the user is in more than %d groups", maxGroups)
		}
	}
	return groups, nil
}

// domainOf returns the dc components that end a DN, or else its last component.
func domainOf(dn *ldap.DN) string {
	i := len(dn.RDNs) - 1
	for i > 0 && strings.EqualFold(dn.RDNs[i-1].Attributes[0].Type, "dc") {
		i--
	}
	return (&ldap.DN{RDNs: dn.RDNs[max(i, 0):]}).String()
}

func anyOf(filters []string) string { return "(|" + strings.Join(filters, "") + ")" }

func hasMember(dn string) string { return equals("member", dn) + equals("uniqueMember", dn) }

// isPrimaryGroup returns the filter for a user's primary group in Active Directory, which does not list them, or
// nothing. The group's SID is the user's, with primaryGroupID as its last part.
func isPrimaryGroup(user *ldap.Entry) string {
	const shortestSID = 12
	sid := user.GetEqualFoldRawAttributeValue("objectSid")
	id, err := strconv.ParseUint(user.GetEqualFoldAttributeValue("primaryGroupID"), 10, 32)
	if err != nil || len(sid) < shortestSID {
		return ""
	}
	return equals("objectSid", string(binary.LittleEndian.AppendUint32(slices.Clone(sid[:len(sid)-4]), uint32(id))))
}
