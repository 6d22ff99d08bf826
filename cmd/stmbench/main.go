// Stmbench compares Tandem's transactions with locks and channels on this machine.
//
//	stmbench                                   every quick workload, in brief
//	stmbench -list
//	stmbench -workload bank -detail
//	stmbench -workload crowd,watched           the long ones, under load
//	stmbench -workload bank -work 0,300ns,1us -goroutines 1,2,4 -out results
//	stmbench -workload hot -profile cpu -out results
//
// It is [bench.Main] on the built-in workloads. Call that with workloads of your
// own to get the same command for them.
package main

import "github.com/tandem/tandem/bench"

func main() { bench.Main(bench.Builtin()...) }
