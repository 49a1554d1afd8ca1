// Package testbench holds the tests and benchmarks of the RTL, and exports nothing.
//
// Tables reach the Verilated core through tablemgr and driver. A software forwarder that shares no logic with
// them predicts every byte that leaves and every counter. BFD sessions are made by package bfd, and their peers
// are scripts that build and judge packets without it.
//
//	go test ./testbench/...
//	go test ./testbench -run Random -seed 7 -rounds 100 -timeout 0
//	go test ./testbench -run '^$' -bench . -benchtime 1x -timeout 0
//
// The benchmarks count cycles at 250 MHz, and fail when they miss a target.
package testbench
