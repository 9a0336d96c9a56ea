package main

// ResearchCommands work on recordings and rule files.
type ResearchCommands struct{}
