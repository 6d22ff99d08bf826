package stmvet

import (
	"go/types"
	"regexp"
	"slices"
	"strings"
)

// This file knows the standard library by name. Its source would mislead, since
// pure functions use locks and pools. What is not listed is taken to be pure.

var effects = []struct {
	calls *regexp.Regexp
	kind  kind
}{
	{anyOf(
		`fmt\.(Print|Scan)\w*`, `log(\.Logger)?\.(Print|Fatal|Panic|Output)\w*`,
		`log/slog(\.Logger)?\.(Debug|Info|Warn|Error|Log)(Context|Attrs)?`, `log/syslog\.Writer\.\w+`,
		`os(\.Root)?\.(Open|Create|Read|Write|Remove|Rename|Mkdir|Ch|Stat|Lstat|Link|Symlink|Truncate|Copy|Setenv|Unsetenv|Exit|Pipe|Start)\w*`,
		`os\.(File|Process)\.(Read|Write|Close|Sync|Seek|Stat|Truncate|Ch|Kill|Signal|Wait)\w*`, `io/ioutil\.(\w+File|\w+Dir)`,
		`os/exec\.Cmd\.(Run|Start|Wait|Output|CombinedOutput)`, `(io/fs|path/filepath)\.(Read|Walk|Glob|Stat)\w*`,
		`(net|crypto/tls)(\.\w+)?\.(Dial|Listen|Lookup|Accept|Read|Write|Close)\w*`, `net/(smtp\.SendMail|rpc\.Client\.\w+)`,
		`net/http(\.Client)?\.(Get|Head|Post|PostForm|Do|Error|Redirect|NotFound|SetCookie|Serve\w*|Listen\w*)`, `net/http\.(ResponseWriter|Flusher|ResponseController)\.(Write\w*|Flush)`,
		`database/sql\.(DB|Tx|Conn|Stmt)\.\w+`,
	), inputOutput},
	{anyOf(`time\.Sleep`), sleeping},
	{anyOf(`sync\.WaitGroup\.Go`, `(time|context)\.AfterFunc`, errgroupGo.String()), spawning},
	// These have an effect on their receiver or first argument.
	{anyOf(
		`(io|bufio|compress/\w+|text/tabwriter|encoding/csv)\.\w+\.(Read|Write|Close|Flush|Scan)\w*`,
		`encoding/\w+\.(En|De)coder\.(En|De)code`,
	), streaming},
	{anyOf(`sync\.(Mutex|RWMutex|Locker)\.(Try)?R?Lock`, `sync\.(WaitGroup|Cond)\.Wait`), locking},
	{anyOf(
		`sync/atomic\.(Add|And|Or|(CompareAnd)?Swap)(Int|Uint)\w+`, `sync/atomic\.(Bool|Int|Uint)\w*\.(Add|And|Or|(CompareAnd)?Swap)`,
		`sync\.WaitGroup\.(Add|Done)`, `expvar\.\w+\.Add\w*`,
	), counting},
	{anyOf(`time\.(Timer|Ticker)\.(Reset|Stop)`, `sync\.Cond\.(Signal|Broadcast)`, `sync\.Map\.(Store|Clear|\w*Swap|\w*Delete)`, `sync/atomic\.(\w+\.)?Store\w*`), signalling},
}

var (
	errgroupGo          = anyOf(`golang.org/x/sync/errgroup\.Group\.(Try)?Go`)
	exits               = anyOf(`log(\.Logger)?\.(Fatal|Panic)\w*`, `os\.Exit`, `testing\.common\.(Fatal\w*|FailNow)`)
	newErrors           = anyOf(`errors\.New`, `fmt\.Errorf`)
	contextErrors       = anyOf(`context\.(Context\.Err|Cause)`)
	reads               = anyOf(`.*\.(Read\w*|Decode|F?[sS]can\w*|Get|Query\w*|Lookup\w*|L?[sS]tat|Open|TryRead)`)
	inCollections       = anyOf(`writing .*\]`, `append|copy|clear|delete`, `(slices|maps|sort|url|http)\..*`)
	cancellers          = anyOf(`context\.Cancel(Cause)?Func`)
	logs                = anyOf(`s?log\..*`)
	isStandardInterface = anyOf(`(io|io/fs|net|net/http|sync|context|hash|encoding/binary)\.\w+\.\w+`)
	callsItsArgument    = anyOf(`(slices|maps|sort|strings|bytes|regexp|math/rand(/v2)?)\.[\w.]+`, `sync\.Map\.Range`)
	streams             = anyOf(`io\.\w*(Reader|Writer|Closer|Seeker)\w*`)
	buffers             = anyOf(`\*?(strings|bytes)\.(Builder|Buffer|Reader)`)
	constructors        = anyOf(`[\w/]+\.(New\w*|\w+Reader|\w+Writer|NopCloser)`)
)

// A rule is all that is known about one function.
type rule struct {
	effect                 kind
	callsBack, usesStreams bool
	follow                 func(*frame, call) value
}

// ruleFor remembers its answers, since matching the patterns is slow.
func (p *program) ruleFor(name string) rule {
	r, known := p.rules[name]
	if known {
		return r
	}
	r.callsBack, r.usesStreams = callsItsArgument.MatchString(name), !constructors.MatchString(name)
	for _, e := range effects {
		if e.calls.MatchString(name) {
			r.effect = e.kind
		}
	}
	if i := slices.IndexFunc(models, func(m model) bool { return m.calls.MatchString(name) }); i >= 0 {
		r.follow = models[i].follow
	}
	p.rules[name] = r
	return r
}

func (f *frame) callStandard(c call) value {
	r := f.ruleFor(c.name)
	if r.effect.hasTarget() {
		f.emit(c.event(r.effect, c.args[0]))
	} else if r.effect != harmless {
		f.emit(c.event(r.effect, nil))
	}
	operands := slices.Clip(c.args)
	for i, t := range c.inputs() {
		if r.callsBack && isFunc(t) {
			operands = append(operands, f.callValue(c.Site, c.args[i], nil))
		} else if r.usesStreams && isStream(t) {
			f.emit(c.event(streaming, c.args[i]))
			f.useOwnStream(c.Site, t, c.args[i])
		}
	}
	if r.follow != nil {
		return r.follow(f, c)
	}
	return f.compute(operands...)
}

func isStream(t types.Type) bool {
	return types.IsInterface(t) && strings.HasPrefix(typeName(t), "io.") && streams.MatchString(typeName(t))
}

// useOwnStream follows the methods of a stream that the run made, which may wrap a real one.
func (f *frame) useOwnStream(at Site, t types.Type, stream value) {
	tags := stream.at(dynamic)
	if len(tags) != 1 || !tags[0].To.is(concrete) || !slices.ContainsFunc(stream.targets(), f.owns) {
		return
	}
	for method := range t.Underlying().(*types.Interface).Methods() {
		if fn := f.method(tags[0].To.Root.Name, method.Name()); fn != nil {
			if s := f.summaryOf(fn); s != nil {
				f.apply(at, s, nil, []value{stream})
			}
		}
	}
}

func (f *frame) isBuffer(stream value) bool {
	tags := stream.at(dynamic)
	return len(tags) > 0 && !slices.ContainsFunc(tags, func(l link) bool { return !buffers.MatchString(l.To.Root.Name) })
}

// isInert reports whether p is nil, or a stream whose use leaves no trace.
func isInert(p place) bool {
	return p.is(nothing) || p.is(global) && (p.Root.Name == "io.Discard" || p.Root.Name == "rand.Reader")
}
