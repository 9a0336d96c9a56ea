// Package workspace tests what is added to the core, on a whole service: studies, trials, collaborators, partner
// servers and the directory.
package workspace
