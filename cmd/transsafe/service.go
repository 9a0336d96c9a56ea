package main

// ServiceCommands run the service.
type ServiceCommands struct{}
