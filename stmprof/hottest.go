package stmprof

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
)

// A Hotspot is a variable that transactions conflict over. Its figures are
// estimates. In a busy program, Lost can be 0 for conflicts too rare to have been timed.
// Conflicts is 0 if its writers were only kept out, which Lost includes.
type Hotspot struct {
	// Name is the one from [Name]. If it is empty, the hotspot stands for all the
	// variables without a name that are used at Site.
	Name string
	// Site is the file and line whose use of the variable met the most conflicts.
	Site      string
	Conflicts int64
	Lost      time.Duration
}

// Hottest returns the hotspots, those that lost the most time first.
func (p *Profiler) Hottest() (hottest []Hotspot) {
	for _, c := range p.hotVariables() {
		hottest = append(hottest, Hotspot{c.name, c.site, c.count, c.time})
	}
	return hottest
}

func (p *Profiler) hotVariables() []culprit {
	bySite, byVariable := culprits{}, culprits{}
	for _, r := range p.samples.records(&p.samples.conflicts, nil) {
		at := place{r.variable, fmt.Sprintf("%s:%d", r.frames[0].File, r.frames[0].Line)}
		bySite.add(at, culprit{at, r.cost})
	}
	for _, c := range slices.SortedFunc(maps.Values(bySite), func(a, b culprit) int { return cmp.Compare(b.count, a.count) }) {
		key := c.place
		if key.name != "" {
			key.site = ""
		}
		byVariable.add(key, c)
	}
	return byVariable.worstFirst()
}

// A culprit is a variable or a lock, with what it has cost.
type culprit struct {
	place
	cost
}

// A place is a file and line, with the name of the variable, or of the function that unlocks.
type place struct{ name, site string }

type culprits map[place]culprit

// add keeps the place of the first culprit that has the key.
func (all culprits) add(key place, c culprit) {
	all[key] = culprit{cmp.Or(all[key].place, c.place), all[key].plus(c.cost)}
}

func (all culprits) worstFirst() []culprit {
	return slices.SortedFunc(maps.Values(all), func(a, b culprit) int {
		return cmp.Or(cmp.Compare(b.time, a.time), cmp.Compare(b.count, a.count), cmp.Compare(a.site, b.site))
	})
}
