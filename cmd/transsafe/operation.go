package main

// OperationCommands look after an installation.
type OperationCommands struct{}
