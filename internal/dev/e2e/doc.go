// Package e2e holds the tests that follow readings through a whole running service.
package e2e
