package main

// StudyCommands bring studies to a service.
type StudyCommands struct{}
