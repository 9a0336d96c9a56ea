package rest

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

type object = map[string]any

// Describe joins the modules' OpenAPI files into one JSON document. It fails if a route is not described, or if
// something is described that is no route, so the document cannot drift from the router. A path with "servers" of its
// own lies outside Prefix, and is taken as it is.
func Describe(modules []Module, version string) ([]byte, error) {
	document := object{"info": object{"version": version}, "paths": object{}}
	routes := map[string]Route{}
	for _, module := range modules {
		if err := mergeFiles(document, module.OpenAPI); err != nil {
			return nil, err
		}
		for _, route := range module.Routes {
			routes[route.Pattern] = route
		}
	}
	for name, item := range document["paths"].(object) {
		operations, _ := item.(object)
		if operations["servers"] != nil {
			continue
		}
		for method, value := range operations {
			operation, ok := value.(object)
			if !ok {
				continue
			}
			pattern := strings.ToUpper(method) + " " + name
			route, ok := routes[pattern]
			if !ok {
				return nil, fmt.Errorf("OpenAPI describes %s, which is no route", pattern)
			}
			delete(routes, pattern)
			complete(operation, route)
		}
	}
	for pattern := range routes {
		return nil, fmt.Errorf("the route %s has no OpenAPI description", pattern)
	}
	return json.Marshal(document)
}

func mergeFiles(document object, files fs.FS) error {
	if files == nil {
		return nil
	}
	return fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(name) != ".yaml" {
			return err
		}
		text, err := fs.ReadFile(files, name)
		var part object
		if err == nil {
			err = yaml.Unmarshal(text, &part)
		}
		if err == nil {
			err = merge(document, part, "")
		}
		if err != nil {
			return fmt.Errorf("OpenAPI file %s: %w", name, err)
		}
		return nil
	})
}

func merge(into, from object, place string) error {
	for key, value := range from {
		old, isObject := into[key].(object)
		part, isPart := value.(object)
		switch {
		case into[key] == nil:
			into[key] = value
		case !isObject || !isPart:
			return fmt.Errorf("%s/%s is defined twice", place, key)
		default:
			if err := merge(old, part, place+"/"+key); err != nil {
				return err
			}
		}
	}
	return nil
}

// complete adds to an operation what follows from its route.
func complete(operation object, route Route) {
	statuses := []int{http.StatusBadRequest, http.StatusTooManyRequests, http.StatusInternalServerError, http.StatusServiceUnavailable}
	if route.Who&Anyone == 0 {
		statuses = append(statuses, http.StatusUnauthorized, http.StatusForbidden)
		operation["security"] = []object{{"bearer": []string{}}}
		description, _ := operation["description"].(string)
		operation["description"] = strings.TrimSpace(fmt.Sprintf("For %s. %s", route.Who, description))
	}
	if operation["requestBody"] != nil {
		statuses = append(statuses, http.StatusRequestEntityTooLarge)
	}
	for _, match := range parameter.FindAllStringSubmatch(route.Pattern, -1) {
		statuses = append(statuses, http.StatusNotFound)
		parameters, _ := operation["parameters"].([]any)
		operation["parameters"] = append(parameters, object{"name": match[1], "in": "path", "required": true, "schema": object{"type": "string"}})
	}
	responses, _ := operation["responses"].(object)
	for _, status := range statuses {
		if key := strconv.Itoa(status); responses != nil && responses[key] == nil {
			responses[key] = object{"$ref": "#/components/responses/" + strings.ReplaceAll(http.StatusText(status), " ", "")}
		}
	}
}
