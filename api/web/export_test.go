package web

import "github.com/transsafe/transsafe/api"

// Methods gives the methods of every path.
func Methods() map[string][]string {
	methods := map[string][]string{}
	for path, route := range New(&api.Services{}, Options{}).(*site).routes {
		methods[path] = route.methods
	}
	return methods
}

// ReferenceCode returns the expressions that the reference beside the editor shows.
func ReferenceCode() (code []string) {
	for _, topic := range reference {
		for _, term := range topic.Terms {
			code = append(code, term.Code)
		}
	}
	return code
}
