package bench

import (
	"fmt"
	"reflect"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandem/tandem/stm"
	"github.com/tandem/tandem/tvar"
)

// The benchmarks named Cost each do one job at several sizes. The cost for each
// unit should be about the same at all, so they are each other's baseline.

// A meter adds up the time and the allocations of the parts of a benchmark that
// count. With b.StopTimer, a slow setup would run far past -benchtime.
type meter struct {
	elapsed       time.Duration
	allocs, bytes uint64
}

func (m *meter) measure(part func()) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	part()
	m.elapsed += time.Since(start)
	runtime.ReadMemStats(&after)
	m.allocs += after.Mallocs - before.Mallocs
	m.bytes += after.TotalAlloc - before.TotalAlloc
}

// perUnit repeats a job of so many units, and reports what the job measures for each.
func perUnit(b *testing.B, units int, unit string, job func(*meter)) {
	job(new(meter)) // to grow what is reused
	var m meter
	for b.Loop() {
		job(&m)
	}
	total := float64(b.N) * float64(units)
	b.ReportMetric(0, "ns/op") // hides it
	b.ReportMetric(float64(m.elapsed)/total, "ns/"+unit)
	b.ReportMetric(float64(m.allocs)/total, "allocs/"+unit)
	b.ReportMetric(float64(m.bytes)/total, "B/"+unit)
}

func BenchmarkCostOfRereading(b *testing.B) {
	const reads = 1_200_000 // a multiple of each size
	for _, repeat := range []string{"transactions", "passes"} {
		for _, size := range []int{2000, 6000, 100_000} {
			b.Run(fmt.Sprintf("repeat=%s/variables=%d", repeat, size), func(b *testing.B) {
				vars := make([]tvar.Var[int], size)
				transactions, passes := reads/size, 1
				if repeat == "passes" {
					transactions, passes = passes, transactions
				}
				body := func(tx *stm.Tx) {
					for range passes {
						for i := range vars {
							vars[i].Get(tx)
						}
					}
				}
				perUnit(b, reads, "read", func(m *meter) {
					m.measure(func() {
						for range transactions {
							stm.Atomically(body)
						}
					})
				})
			})
		}
	}
}

// BenchmarkCostOfRewriting looks for strides at which a hash of addresses collides.
func BenchmarkCostOfRewriting(b *testing.B) {
	for _, size := range []int{48, 64, 128, 240, 248, 256, 512, 1024} {
		b.Run(fmt.Sprintf("record=%dB", size), func(b *testing.B) {
			vars := inRecords(b, 30_000, size)
			body := func(tx *stm.Tx) {
				for _, v := range vars {
					v.Set(tx, v.Get(tx)+1)
				}
			}
			perUnit(b, len(vars), "write", func(m *meter) { m.measure(func() { stm.Atomically(body) }) })
			require.Equal(b, b.N+1, vars[len(vars)-1].Load())
		})
	}
}

// inRecords returns n variables that lie size bytes apart, whatever the size of a Var.
func inRecords(b *testing.B, n, size int) []*tvar.Var[int] {
	variable := reflect.TypeFor[tvar.Var[int]]()
	record := reflect.StructOf([]reflect.StructField{
		{Name: "Padding", Type: reflect.ArrayOf(size-int(variable.Size()), reflect.TypeFor[byte]())},
		{Name: "Var", Type: variable},
	})
	require.EqualValues(b, size, record.Size())
	records := reflect.MakeSlice(reflect.SliceOf(record), n, n)
	vars := make([]*tvar.Var[int], n)
	for i := range vars {
		vars[i], _ = reflect.TypeAssert[*tvar.Var[int]](records.Index(i).Field(1).Addr())
	}
	return vars
}

// BenchmarkCostOfStoring has both kinds of write under a snapshot: the first to a
// variable, which must keep the old value, and later ones, which need not.
func BenchmarkCostOfStoring(b *testing.B) {
	const stores = 2000
	for _, c := range []struct {
		write     string
		variables int
	}{{"same", 1}, {"first", stores}} {
		for _, open := range []int{0, 1, 1000} {
			b.Run(fmt.Sprintf("write=%s/snapshots=%d", c.write, open), func(b *testing.B) {
				vars, value := make([]tvar.Var[int], c.variables), 0
				perUnit(b, stores, "store", func(m *meter) {
					defer openSnapshots(open)()
					m.measure(func() {
						for i := range stores {
							value++
							vars[i%len(vars)].Store(value)
						}
					})
				})
			})
		}
	}
}

// openSnapshots commits between one snapshot and the next, so that no two see the same state.
func openSnapshots(n int) (closeAll func()) {
	var tick tvar.Var[int]
	var readers sync.WaitGroup
	opened, done := make(chan struct{}), make(chan struct{})
	for i := range n {
		tick.Store(i + 1)
		readers.Go(func() { stm.Snapshot(func(*stm.Tx) { opened <- struct{}{}; <-done }) })
		<-opened
	}
	return func() { close(done); readers.Wait() }
}

// viewsOfEachValue opens n views, of which the ith sees i+1 in v.
func viewsOfEachValue(v *tvar.Var[int], n int) []*stm.View {
	views := make([]*stm.View, n)
	for i := range views {
		v.Store(i + 1)
		views[i] = stm.OpenSnapshot()
	}
	v.Store(0)
	return views
}

// BenchmarkCostOfReadingAnOldValue may grow with the logarithm of the views, but for the oldest.
func BenchmarkCostOfReadingAnOldValue(b *testing.B) {
	const reads = 10_000
	for _, open := range []int{100, 10_000} {
		var v tvar.Var[int]
		views := viewsOfEachValue(&v, open)
		for i, age := range []string{"oldest", "second"} {
			b.Run(fmt.Sprintf("view=%s/snapshots=%d", age, open), func(b *testing.B) {
				sum := 0
				body := func(tx *stm.Tx) {
					for range reads {
						sum += v.Get(tx)
					}
				}
				perUnit(b, reads, "read", func(m *meter) { sum = 0; m.measure(func() { views[i].Read(body) }) })
				require.Equal(b, reads*(i+1), sum)
			})
		}
		for _, view := range views {
			view.Close()
		}
	}
}

// BenchmarkCostOfClosing may grow with the logarithm of the views. Each keeps one old value.
func BenchmarkCostOfClosing(b *testing.B) {
	for _, order := range []struct {
		name string
		nth  func(i, n int) int
	}{
		{"oldest", func(i, _ int) int { return i }},
		{"newest", func(i, n int) int { return n - 1 - i }},
		{"middle", func(i, n int) int { return n/2 + []int{i / 2, -1 - i/2}[i%2] }},
		{"scattered", func(i, n int) int { return i * 7919 % n }},
	} {
		for _, open := range []int{1000, 100_000} {
			b.Run(fmt.Sprintf("first=%s/snapshots=%d", order.name, open), func(b *testing.B) {
				perUnit(b, open, "close", func(m *meter) {
					views := viewsOfEachValue(new(tvar.Var[int]), open)
					m.measure(func() {
						for i := range views {
							views[order.nth(i, open)].Close()
						}
					})
				})
			})
		}
	}
}

// BenchmarkCostOfSetting shows what a small struct pays for the clearing of its padding.
func BenchmarkCostOfSetting(b *testing.B) {
	type padded struct {
		a int32
		b int8
	}
	b.Run("type=int", setting(1))
	b.Run("type=pointer", setting(new(int)))
	b.Run("type=struct", setting(padded{1, 2}))
}

func setting[T any](x T) func(*testing.B) {
	return func(b *testing.B) {
		const sets = 10_000
		v := tvar.New(x)
		body := func(tx *stm.Tx) {
			for range sets {
				v.Set(tx, x)
			}
		}
		perUnit(b, sets, "set", func(m *meter) { m.measure(func() { stm.Atomically(body) }) })
	}
}
