package web

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"io"

	"github.com/transsafe/transsafe/internal/app/roster"
	"github.com/transsafe/transsafe/internal/base/problem"
)

const (
	// maxImportForm has room for the largest file in base64, which is how a preview sends it back.
	maxImportForm = roster.MaxBytes*4/3 + maxForm
	// previewRows is how many new rows a preview lists. It lists all faults and changes.
	previewRows = 500
	// byteOrderMark makes spreadsheets read a file as UTF-8.
	byteOrderMark = "\ufeff"
	csvType       = "text/csv; charset=utf-8"
)

func (s *site) rosterRoutes() (routes []route) {
	for home, list := range map[string]roster.List{"/users": roster.Users, "/gateways": roster.Gateways, "/devices": roster.Wearables} {
		routes = append(routes,
			route{home + "/import", getPost, admins, func(v *visit) error { return s.importList(v, list, home) }},
			route{home + "/csv", get, admins, func(v *visit) error { return s.exportList(v, list) }},
		)
	}
	return routes
}

func (s *site) exportList(v *visit, list roster.List) error {
	file := bytes.NewBufferString(byteOrderMark)
	if err := list.Export(v.ctx, s.Registry, file); err != nil {
		return err
	}
	return v.download(list.Name()+".csv", csvType, file.Bytes())
}

// csvLink holds a table in a link, for secrets that the service does not keep.
func csvLink(table [][]string) template.URL {
	file := bytes.NewBufferString(byteOrderMark)
	_ = roster.WriteCSV(file, table) // A buffer takes every write.
	return template.URL("data:text/csv;base64," + base64.StdEncoding.EncodeToString(file.Bytes()))
}

// postedList returns the file that was chosen, for a preview, or the one that a preview sent back to be stored.
func (v *visit) postedList() (file roster.File, err error) {
	if text := v.r.PostForm.Get("previewed"); text != "" {
		file.Content, err = base64.RawURLEncoding.DecodeString(text)
		return file, formError(err)
	}
	err = v.eachFile(func(_ string, content io.Reader) (err error) {
		file.Preview = true
		file.Content, err = io.ReadAll(content)
		return err
	})
	if err == nil && !file.Preview {
		err = problem.New(problem.Invalid, "Choose a file.")
	}
	return file, err
}

func (s *site) importList(v *visit, list roster.List, home string) error {
	title := "Import " + words(list.Name())
	page := object{"List": list, "Home": home, "MaxRows": roster.MaxRows, "Report": nil, "Error": ""}
	if !v.posted() {
		return v.show("import", title, page)
	}
	var report *roster.Report
	file, err := v.postedList()
	if err == nil {
		report, err = list.Import(v.ctx, s.Admin, v.User, file)
	}
	switch {
	case err != nil:
		page["Error"] = v.refuse(err)
	case file.Preview || report.Faults != nil:
		page["Report"], page["Previewed"] = report, base64.RawURLEncoding.EncodeToString(file.Content)
		page["Added"], page["Unlisted"] = report.Added[:min(len(report.Added), previewRows)], max(len(report.Added)-previewRows, 0)
	default:
		return s.imported(v, list, report, home)
	}
	return v.show("import", title, page)
}

// imported hands out the invitations or tokens of what was added.
func (s *site) imported(v *visit, list roster.List, report *roster.Report, home string) error {
	done := sprintf("The %s are imported: %d added, %d changed, %d unchanged.", list.Name(), len(report.Added), len(report.Changed), report.Unchanged)
	if tokens := report.Tokens(); tokens != nil {
		v.Done = done
		return v.show("tokens", "Tokens of the new gateways", object{"Rows": report.Added, "CSV": csvLink(tokens)})
	}
	if list == roster.Users {
		return s.invite(v, done, report.Names()...)
	}
	return v.done(home, "%s", done)
}
