// Package hw carries the sources from which the simulated device is built.
package hw

import "embed"

// Sources holds the core under verilog/ and its harness under sim/.
//
//go:embed verilog/*.v verilog/*.vh sim/*
var Sources embed.FS
