package stmvet

import (
	"go/types"
	"regexp"
	"slices"
	"strings"
)

// models say what standard functions do with their arguments. The first match counts.
var models []model

func init() { // some models lead back to this list, which an initialiser may not do
	models = []model{
		{anyOf(`time\.(Now|Since|Until)`), func(*frame, call) value { return from(clock) }},
		{anyOf(`time\.Time\.Add`), (*frame).addToTime},
		{anyOf(`sync/atomic\.(\w+\.)?Load\w*`), func(f *frame, _ call) value { f.caching = true; return from(volatile) }},
		{anyOf(`sync\.Map\.Load`), func(f *frame, c call) value { f.caching = true; return f.compute(c.args...) }},
		{anyOf(`net/http\.ResponseWriter\.Header`), func(*frame, call) value { return addressOf(place{Root: responseHeader}) }},
		{anyOf(`sync\.Pool\.Get`), (*frame).construct},
		{anyOf(`context\.With(Cancel|Deadline|Timeout)\w*`), func(f *frame, c call) value {
			return tuple(f.compute(c.args...), f.allocate(root{}, nil))
		}},
		{anyOf(`sort\.Reverse`), func(_ *frame, c call) value { return c.args[0] }},
		{anyOf(`slices\.Clip`), func(_ *frame, c call) value { return c.args[0].with(spare, nil) }},
		{anyOf(`slices\.Chunk`), func(f *frame, c call) value { return f.collection(c.args[0].with(spare, nil)) }},
		{anyOf(`io\.Multi(Reader|Writer)`), func(f *frame, c call) value { return f.elements(c.args[0]) }},
		{anyOf(`slices\.(Min|Max)Func`), func(f *frame, c call) value { return f.elements(c.args[0]) }},
		{anyOf(`(slices|maps|bytes)\.(Clone|Collect|Sorted\w*|Values|All|Backward)`), (*frame).copyShallowly},
		{anyOf(`maps\.Copy`), func(f *frame, c call) value {
			return f.overwrite(c, c.args[0].pointerTo(element), f.elements(c.args[1]))
		}},
		{anyOf(`slices\.(Insert|Replace|Delete\w*|Compact\w*)`), (*frame).resize},
		{anyOf(`sort\.(Sort|Stable)`, `container/heap\.\w+`), (*frame).swapThroughMethods},
		{anyOf(
			`slices\.(Sort|SortFunc|SortStableFunc|Reverse)`, `maps\.(DeleteFunc|Insert)`, `sort\.(Slice|SliceStable|Ints|Strings|Float64s|\w+Slice\.(Sort|Swap))`,
			`(net/url\.Values|net/http\.Header|net/textproto\.MIMEHeader)\.(Set|Add|Del)`, `crypto/rand\.Read`,
			`encoding/(hex\.(En|De)code|binary\.Put\w+)`, `container/list\.List\.(Move\w+|Remove)`,
		), changes(0)},
		{anyOf(`encoding/\w+\.Unmarshal`, `encoding/binary\.\w+\.Put\w+`, `io\.Read(Full|AtLeast)`, `encoding/\w+\.Decoder\.Decode`), changes(1)},
		{anyOf(`(strconv|fmt|slices|unicode/utf8)\.Append\w*`), func(f *frame, c call) value { return f.appendTo(c.Site, short(c.name), c.args[0], nil) }},
		{anyOf(`(strings\.Builder|bytes\.Buffer|hash\.Hash)\.Reset`, `container/list\.List\.Init`), func(f *frame, c call) value { return f.overwrite(c, c.args[0], nil) }},
		{anyOf(`(strings\.Builder|bytes\.Buffer)\.Write\w*`, `container/list\.List\.(Push|Insert)\w+`), (*frame).extend},
		{anyOf(`math/big\.(Int|Rat|Float)\.\w+`), (*frame).calculate},
		{anyOf(`[\w/]+\.New\w*`, `io\.(Limit|Tee)Reader`, `io\.NopCloser`), (*frame).construct},
	}
}

var responseHeader = root{Origin: global, Name: "the response's header"}

type model struct {
	calls  *regexp.Regexp
	follow func(*frame, call) value
}

// changes returns the model of a function that changes one argument in place.
func changes(argument int) func(*frame, call) value {
	return func(f *frame, c call) value {
		f.emit(c.event(changing, c.args[argument].pointerTo(element)))
		return f.compute(c.args...)
	}
}

func (f *frame) overwrite(c call, pointer, v value) value {
	f.write(c.Site, short(c.name), pointer, v)
	return nil
}

func (f *frame) extend(c call) value {
	f.grow(c.Site, short(c.name), c.args[0])
	return from(unknown)
}

func (f *frame) resize(c call) value {
	s := c.args[0]
	if c.name == "slices.Insert" && slices.Contains(s, link{At: spare}) {
		return f.copyShallowly(c) // there is no room to do it in place
	}
	changes(0)(f, c)
	if c.signature.Variadic() { // as with append, the new items stand for all
		s = f.collection(f.elements(c.args[len(c.args)-1])).with(length, s.at(length))
	}
	return s.with(length, union(f.compute(s.at(length)), from(unknown)))
}

func (f *frame) copyShallowly(c call) value {
	size := union(f.compute(c.args[0].at(length)), from(unknown))
	return f.collection(f.elements(c.args[0])).with(length, size)
}

// swapThroughMethods follows sort.Sort and the functions of container/heap.
func (f *frame) swapThroughMethods(c call) value {
	changes(0)(f, c) // the methods of sort's own slice types are out of sight
	at := c.Site
	at.Chain = append(slices.Clip(at.Chain), short(c.name))
	for _, method := range []string{"Swap", c.name[strings.LastIndex(c.name, ".")+1:]} { // heap.Push calls Push
		f.callMethod(at, method, c.args[0], nil)
	}
	return from(unknown)
}

// calculate follows the methods of math/big, which return the receiver if they set it.
func (f *frame) calculate(c call) value {
	result := f.compute(c.args[1:]...)
	if results := c.signature.Results(); results.Len() == 0 || !types.Identical(results.At(0).Type(), c.signature.Recv().Type()) {
		return union(result, f.compute(c.args[0]))
	}
	for _, arg := range c.args[1:] {
		result = union(result, f.compute(f.load(arg)))
	}
	f.overwrite(c, c.args[0], result)
	return c.args[0]
}

// construct returns a new object, unless that wraps a stream and so stands for it.
func (f *frame) construct(c call) value {
	object := f.allocate(root{}, f.compute(c.args...))
	if i := slices.IndexFunc(c.inputs(), isStream); i >= 0 {
		object = c.args[i]
	}
	if c.signature.Results().Len() > 1 {
		return tuple(object, from(unknown))
	}
	return object
}

// addToTime knows that now.Add(deadline.Sub(now)) does not move with the clock.
func (f *frame) addToTime(c call) value {
	if c.args[1].has(clock) {
		return f.compute(c.args...).without(clock)
	}
	return f.compute(c.args...)
}
