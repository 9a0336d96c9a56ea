package main

// AdminCommands administer a service.
type AdminCommands struct{}
