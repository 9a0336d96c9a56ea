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
