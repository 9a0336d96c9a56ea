package main

// DemoCommands show the product.
type DemoCommands struct{}
