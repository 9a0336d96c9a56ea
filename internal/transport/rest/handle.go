package rest

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// Decode reads a JSON object with lists or objects inside, which Fields cannot, into a struct. It refuses a field
// that the struct lacks.
func (c *Call) Decode(target any) error {
	body := bytes.TrimPrefix(c.Body, []byte("\uFEFF"))
	err := json.Unmarshal(body, new(json.RawMessage))
	if err == nil {
		decoder := json.NewDecoder(bytes.NewReader(body))
		decoder.DisallowUnknownFields()
		err = decoder.Decode(target)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return problem.Field(wrong.Field, "The field %q cannot take a JSON %.40s.", wrong.Field, wrong.Value)
	} else if ok {
		return problem.New(problem.Invalid, "The body must be one JSON object.")
	} else if err != nil {
		return problem.New(problem.Invalid, "The body cannot be read as JSON: %.200s.", strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

// Answer is JSON if err is nil, and otherwise returns it.
func (c *Call) Answer(status int, body any, err error) error {
	if err != nil {
		return err
	}
	return c.JSON(status, body)
}

// WithID gives a handler the parameter of the path that Call.ID reads.
func WithID(name, what string, handle func(c *Call, id int64) error) func(*Call) error {
	return func(c *Call) error {
		id, err := c.ID(name, what)
		if err != nil {
			return err
		}
		return handle(c, id)
	}
}
