package btree

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/check/testkit"
	"github.com/tandem/tandem/orelse"
	"github.com/tandem/tandem/retry"
	"github.com/tandem/tandem/stm"
)

type (
	intTree = Tree[int, int, Func[int, int]]
	intSlot = slot[int, int]
	pair    = Entry[int, int]
)

func newTree(o Options) *intTree { return &intTree{Order: cmp.Compare[int], Options: o} }

// smallTree has nodes that split and merge after a few changes.
func smallTree(t *rapid.T) *intTree {
	size := rapid.SampledFrom([]uint8{4, 4, 5, 8})
	return newTree(Options{
		MaxLeaf: size.Draw(t, "leaf"), MaxChildren: size.Draw(t, "children"),
		MaxInline: uint8(rapid.IntRange(0, 1).Draw(t, "boxed")), ForgetKeys: rapid.Bool().Draw(t, "forget"),
		QuickScans: rapid.Bool().Draw(t, "quick"),
	})
}

func scanned(tx *stm.Tx, tree *intTree, d Direction, begun func(int) bool) (all []pair) {
	tree.Scan(tx, d, begun, func(k, v int) bool { all = append(all, pair{v, k}); return true })
	return all
}

func inOrder(model map[int]int) (all []pair) {
	for _, k := range slices.Sorted(maps.Keys(model)) {
		all = append(all, pair{model[k], k})
	}
	return all
}

// An audit checks the invariants of the package's doc.
type audit struct {
	tx     *stm.Tx
	tree   *intTree
	linked map[*intSlot]bool
	faults []string
}

func (a *audit) need(holds bool, fault string) {
	if !holds {
		a.faults = append(a.faults, fault)
	}
}

func (a *audit) subtree(at *intSlot) (least, greatest, depth int) {
	n, isRoot := at.Get(a.tx), at == &a.tree.root
	a.linked[at] = true
	fewest, most := a.tree.limits(n)
	a.need(n.size() <= most && (isRoot || n.size() >= fewest), "a node's size is out of bounds")
	for i := range n.len() {
		a.need(n.key(i) == n.at(i).Key, "a repeated key differs from its entry's")
	}
	if n.isLeaf() {
		return n.at(0).Key, n.at(n.len() - 1).Key, 1
	}
	a.need((n.count != nil) == isRoot, "a count is missing or misplaced")
	a.need(n.len() > 0 && n.len() == len(n.children)-1, "separators and children do not match")
	least, greatest, depth = a.subtree(n.children[0])
	for i, child := range n.children[1:] {
		lo, hi, d := a.subtree(child)
		a.need(d == depth, "leaves are at different depths")
		a.need(greatest <= n.at(i).Key && n.at(i).Key <= lo, "a separator is out of order")
		a.need(!a.tree.Options.ForgetKeys || n.at(i).Key == lo, "a deleted key is kept")
		greatest = hi
	}
	return least, greatest, depth + 1
}

// agree checks the tree, and returns its variables.
func agree(t require.TestingT, tx *stm.Tx, tree *intTree, want []pair) map[*intSlot]bool {
	a := audit{tx: tx, tree: tree, linked: map[*intSlot]bool{}}
	if tree.root.Get(tx) != nil {
		a.subtree(&tree.root)
	}
	require.Empty(t, a.faults)
	require.Equal(t, len(want), tree.Len(tx))
	require.True(t, slices.Equal(want, scanned(tx, tree, Forward, nil)))
	backward := scanned(tx, tree, Backward, nil)
	slices.Reverse(backward)
	require.True(t, slices.Equal(want, backward))
	return a.linked
}

// change sets or deletes a run of keys, or now and then clears the tree.
func change(t *rapid.T, tx *stm.Tx, tree *intTree, model map[int]int) {
	op, from := rapid.IntRange(0, 30).Draw(t, "op"), rapid.IntRange(0, 120).Draw(t, "from")
	if op == 15 {
		tree.Clear(tx)
		clear(model)
	}
	stride := rapid.SampledFrom([]int{1, -1, 3}).Draw(t, "stride")
	for i := range rapid.SampledFrom([]int{1, 1, 2, 5, 20, 100}).Draw(t, "keys") {
		k := from + i*stride
		want, had := model[k]
		found := tree.Get(tx, k)
		var old *pair
		switch op % 4 {
		case 0:
			old, model[k] = tree.Swap(tx, k, op), op
		case 2:
			tree.Set(tx, k, op)
			old, model[k] = found, op
		default:
			old = tree.Delete(tx, k)
			delete(model, k)
		}
		if old != found || had != (old != nil) || had && old.Value != want {
			t.Fatalf("key %d gives %v and then %v, not %d, %t", k, found, old, want, had)
		}
	}
}

func TestATreeFollowsItsModelInBranchesAndUnderViews(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		tree, views := smallTree(t), map[*stm.View][]pair{}
		testkit.Model(t, map[int]int{}, maps.Clone, func(t *rapid.T, tx *stm.Tx, model *map[int]int) {
			change(t, tx, tree, *model)
		}, func(tx *stm.Tx, model map[int]int) {
			want, k := inOrder(model), rapid.IntRange(-10, 130).Draw(t, "bound")
			agree(t, tx, tree, want)
			testkit.Elsewhere(func() { views[stm.OpenSnapshot()] = want })

			above := slices.DeleteFunc(slices.Clone(want), func(e pair) bool { return e.Key < k })
			require.True(t, slices.Equal(above, scanned(tx, tree, Forward, func(key int) bool { return key >= k })))
			below := slices.Clone(want[:len(want)-len(above)])
			slices.Reverse(below)
			require.True(t, slices.Equal(below, scanned(tx, tree, Backward, func(key int) bool { return key < k })))
		})
		for view, want := range views {
			view.Read(func(tx *stm.Tx) { agree(t, tx, tree, want) })
			view.Close()
		}
	})
}

func TestEachStepOfAScanFindsTheNextKeyAsTheTreeIsThen(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		tree, d := smallTree(t), rapid.SampledFrom([]Direction{Forward, Backward}).Draw(t, "direction")
		stm.Atomically(func(tx *stm.Tx) {
			model := map[int]int{}
			for k := range 60 {
				tree.Set(tx, 2*k, k)
				model[2*k] = k
			}
			last := -1000 * int(d)
			ahead := func() []pair {
				rest := slices.DeleteFunc(inOrder(model), func(e pair) bool { return !d.Beyond(e.Key - last) })
				if d == Backward {
					slices.Reverse(rest)
				}
				return rest
			}
			tree.Scan(tx, d, nil, func(k, v int) bool {
				require.Equal(t, ahead()[0], pair{v, k})
				last = k
				switch rapid.IntRange(0, 5).Draw(t, "in the loop") {
				case 1:
					change(t, tx, tree, model)
				case 2:
					tree.Delete(tx, k)
					delete(model, k)
				case 3:
					orelse.Try(tx, func(tx *stm.Tx) { change(t, tx, tree, maps.Clone(model)); retry.Now(tx) })
				}
				return true
			})
			require.Empty(t, ahead())
		})
	})
}

func TestAPulledScanForgetsABranchThatWasRolledBack(t *testing.T) {
	tree := newTree(Options{})
	stm.Atomically(func(tx *stm.Tx) {
		tree.Set(tx, 1, 0)
		tree.Set(tx, 3, 0)
		next, stop := iter.Pull2(func(yield func(int, int) bool) { tree.Scan(tx, Forward, nil, yield) })
		defer stop()
		orelse.Try(tx, func(tx *stm.Tx) { tree.Set(tx, 2, 0); next(); retry.Now(tx) })
		k, _, _ := next()
		assert.Equal(t, 3, k)
	})
}

func TestEqualKeysLeaveInTheOrderOfTheirArrival(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		tree, arrivals := smallTree(t), 0
		tree.Options.ForgetKeys = true // which a queue does unasked, so have the audit check it
		testkit.Model(t, nil, slices.Clone, func(t *rapid.T, tx *stm.Tx, model *[]pair) {
			op := rapid.IntRange(-5, 9).Draw(t, "op")
			if op == 9 {
				tree.DeleteAll(tx)
				*model = nil
			}
			for range rapid.SampledFrom([]int{1, 3, 30}).Draw(t, "times") {
				switch {
				case op >= 0:
					arrivals++
					tree.Add(tx, op, arrivals)
					place, _ := slices.BinarySearchFunc(*model, op+1, func(e pair, k int) int { return e.Key - k })
					*model = slices.Insert(*model, place, pair{arrivals, op})
				case len(*model) == 0:
					require.True(t, tree.First(tx) == nil && tree.TakeFirst(tx) == nil)
				default:
					require.True(t, *tree.First(tx) == (*model)[0] && *tree.TakeFirst(tx) == (*model)[0])
					*model = (*model)[1:]
				}
			}
		}, func(tx *stm.Tx, model []pair) { agree(t, tx, tree, model) })
	})
}

func TestAVariableThatLeavesTheTreeIsEmptied(t *testing.T) {
	tree, model, random := newTree(Options{MaxLeaf: 4, MaxChildren: 4}), map[int]int{}, rand.New(rand.NewPCG(1, 2))
	ever := map[*intSlot]bool{}
	check := func(tx *stm.Tx) {
		linked := agree(t, tx, tree, inOrder(model))
		maps.Copy(ever, linked)
		for v := range ever {
			require.True(t, linked[v] || v.Get(tx) == nil)
		}
	}
	for step := range 1300 {
		if k := random.IntN(100); step/400%2 == 0 && step < 1200 {
			stm.Atomically(func(tx *stm.Tx) { tree.Set(tx, k, k) })
			model[k] = k
		} else {
			stm.Atomically(func(tx *stm.Tx) { tree.Delete(tx, k) })
			delete(model, k)
		}
		stm.Snapshot(check)
	}
	stm.Atomically(tree.DeleteAll)
	clear(model)
	stm.Snapshot(check)
}

func TestWritersThatSplitAndMergeAtOnceLoseNothing(t *testing.T) {
	const writers, keys = 8, 40
	for _, forget := range []bool{false, true} {
		t.Run(fmt.Sprint("forget=", forget), func(t *testing.T) {
			tree := newTree(Options{MaxLeaf: 4, MaxChildren: 4, ForgetKeys: forget})
			var models [writers]map[int]int
			testkit.Parallel(writers, func(me int) {
				random, model := rand.New(rand.NewPCG(1, uint64(me))), map[int]int{}
				for step := range 3000 / testkit.Slowdown {
					k := random.IntN(keys)*writers + me
					_, had := model[k]
					assert.Equal(t, had, stm.Eval(func(tx *stm.Tx) bool {
						return tree.Delete(tx, k) != nil || tree.Swap(tx, k, step) != nil
					}))
					model[k] = step
					if had {
						delete(model, k)
					}
				}
				models[me] = model
			})
			for _, model := range models[1:] {
				maps.Copy(models[0], model)
			}
			stm.Snapshot(func(tx *stm.Tx) { agree(t, tx, tree, inOrder(models[0])) })
		})
	}
}

func TestALoadFailsRatherThanMissAKeyThatHasMoved(t *testing.T) {
	for name, move := range map[string]func(*stm.Tx, *intTree){
		"a split": func(tx *stm.Tx, tree *intTree) {
			for k := range 9 {
				tree.Set(tx, 41+k, 0)
			}
		},
		"a merge": func(tx *stm.Tx, tree *intTree) {
			for k := range 5 {
				tree.Delete(tx, 10*k)
			}
		},
	} {
		tree := newTree(Options{MaxLeaf: 4})
		stm.Atomically(func(tx *stm.Tx) {
			for k := range 6 {
				tree.Set(tx, 10*k, k)
			}
		})
		tree.Order = func(a, b int) int { // runs between the loads of the root and of the leaf
			tree.Order = cmp.Compare[int]
			stm.Atomically(func(tx *stm.Tx) { move(tx, tree) })
			return cmp.Compare(a, b)
		}
		_, ok := tree.TryLoad(50)
		assert.False(t, ok, name)
		e, ok := tree.TryLoad(50)
		require.True(t, ok, name)
		assert.Equal(t, &pair{5, 50}, e, name)
	}
}

func TestKeysThatAreTooLargeToRepeatSplitAndMerge(t *testing.T) {
	type key = [16]int
	tree := Tree[key, int, Func[key, int]]{
		Order:   func(a, b key) int { return cmp.Compare(a[7], b[7]) },
		Options: Options{MaxLeaf: 4, MaxChildren: 4, ForgetKeys: true},
	}
	model, random := map[int]int{}, rand.New(rand.NewPCG(1, 2))
	for step := range 2000 {
		k, growing := random.IntN(100), step/500%2 == 0
		var got []pair
		if growing {
			stm.Atomically(func(tx *stm.Tx) { tree.Set(tx, key{7: k}, step) })
			model[k] = step
		} else {
			stm.Atomically(func(tx *stm.Tx) { tree.Delete(tx, key{7: k}) })
			delete(model, k)
		}
		stm.Snapshot(func(tx *stm.Tx) {
			tree.Scan(tx, Forward, nil, func(k key, v int) bool { got = append(got, pair{v, k[7]}); return true })
			root := tree.root.Get(tx)
			require.True(t, root == nil || root.boxed.keys == nil)
		})
		require.True(t, slices.Equal(inOrder(model), got))
	}
}
