package api

import (
	"net/http"
	"time"

	"github.com/transsafe/transsafe/internal/transport/rest"
)

// This file holds what the routes for staff share. Their fields are in snake_case, and an unknown one is refused.

// editRoutes gives PATCH and PUT on a path. Both change the fields that the body has, and leave the others.
func editRoutes(path string, handle func(*rest.Call) error) []rest.Route {
	return []rest.Route{
		{Pattern: "PATCH " + path, Who: rest.Admins, Handle: handle},
		{Pattern: "PUT " + path, Who: rest.Admins, Handle: handle},
	}
}

// readEdit checks a body by applying it to an empty value, and gives the function that applies it to a real one.
// readOnly names the fields of the answer, so that what GET gave can be sent back.
func readEdit[T any](c *rest.Call, apply func(*rest.Fields, *T), readOnly ...string) (func(*T), error) {
	f := c.Fields()
	apply(f, new(T))
	return func(value *T) { apply(f, value) }, f.Strict(readOnly...)
}

// one answers with the view of a value, unless err is set.
func one[T, V any](c *rest.Call, status int, view func(*T) V, value *T, err error) error {
	if err != nil {
		return err
	}
	return c.JSON(status, view(value))
}

// many answers with an object that has the views of some values under a name, unless err is set.
func many[T, V any](c *rest.Call, name string, view func(*T) V, values []T, err error) error {
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, map[string]any{name: rest.Each(values, view)})
}

// utc gives a time as staff routes show it.
func utc(t time.Time) *string { return rest.Stamp(t, time.UTC) }

// sendingStatus is the status that the last ten minutes give a gateway or a wearable.
func sendingStatus(sending bool) string {
	if sending {
		return "active"
	}
	return "inactive"
}
