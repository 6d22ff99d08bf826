package stmvet

import (
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"strings"
)

const (
	ioAdvice      = "does I/O in a transaction, which may run many times; move it to tx.OnCommit, or after the transaction"
	channelAdvice = "in a transaction, which may run many times and must not block; use a tdata.Queue, or move it to tx.OnCommit"
	goAdvice      = "starts a goroutine in a transaction, which may run many times; move it to tx.OnCommit"
	nestedAdvice  = "starts a transaction inside another; use the steps that take tx, or move it to tx.OnCommit"
)

// forbidden says what is wrong with the calls that each pattern matches.
var forbidden = []struct {
	calls  *regexp.Regexp
	advice string
}{
	{anyOf(
		`print(ln)?`, `fmt\.(Print|Fprint|Scan|Fscan)\w*`,
		`log(\.Logger)?\.(Print|Fatal|Panic|Output)\w*`, `log/slog(\.Logger)?\.(Debug|Info|Warn|Error|Log)\w*`,
		`os(\.Root)?\.(Open|Create|Read|Write|Remove|Rename|Mkdir|Ch|Stat|Lstat|Link|Symlink|Truncate|Copy|Setenv|Unsetenv|Exit|Pipe)\w*`,
		`os\.(File|Process)\.(Read|Write|Close|Sync|Seek|Stat|Truncate|Ch|Kill|Signal|Wait)\w*`,
		`os/exec\.Cmd\.(Run|Start|Wait|Output|CombinedOutput)`, `(io/fs|path/filepath)\.(Read|Walk|Glob|Stat)\w*`,
		`(io|bufio)(\.\w+)?\.(Read|Write|Copy|Close|Flush|Scan)\w*`, `encoding/\w+\.(En|De)coder\.(En|De)code`,
		`(net|crypto/tls)(\.\w+)?\.(Dial|Listen|Lookup|Accept|Read|Write|Close)\w*`,
		`net/http(\.Client)?\.(Get|Head|Post|PostForm|Do|Error|Redirect|NotFound|Serve\w*|Listen\w*)`, `net/http\.ResponseWriter\.Write\w*`,
		`database/sql\.(DB|Tx|Conn|Stmt)\.\w+`,
	), ioAdvice},
	{anyOf(`time\.Sleep`), "sleeps in a transaction; wait with retry.Until"},
	{anyOf(`close`), "is a channel operation " + channelAdvice},
	{anyOf(`sync\.WaitGroup\.Go`, `(time|context)\.AfterFunc`, `golang.org/x/sync/errgroup\.Group\.(Try)?Go`, `@task\.(Scope\.Go|Fork)`), goAdvice},
	{
		anyOf(`sync\.(Mutex|RWMutex|Locker)\.(Try)?R?Lock`, `sync\.(WaitGroup|Cond)\.Wait`),
		"locks or waits in a transaction, which can deadlock and is not undone; keep the state in a tvar.Var, or use a tdata.RWLock",
	},
	{anyOf(`@tvar\.Var\.(Load|Store|Swap|Update)`), "is a transaction of its own, inside another; use Get, Set or Modify with tx"},
	{anyOf(
		`@stm\.(Atomically|Eval|Snapshot)\w*`, `@tmvar\.MVar\.\w+`, `@tdata\.RWLock\.LockContext`, `@sevent\.(Select|Event\.\w+)`,
		`@schan(\.\w+)?\.(Send|Recv|All|Close|Poison|Enroll|Await|Resign|Now|Drain|FromGo|ToGo)`,
		`@task\.(Run|Parallel|Window|NewTrigger|\w+\.(Await|Next|Wait|Cancel|Fire|Value))`, `@sched\.(When|Await|Executor\.(Submit|Go|Shutdown)|Fiber\.\w+)`,
	), nestedAdvice},
}

func anyOf(patterns ...string) *regexp.Regexp {
	return regexp.MustCompile(`^(` + strings.Join(patterns, "|") + `)$`)
}

func (c *checker) checkEffects(b body) {
	inSelect := map[ast.Node]bool{}
	c.walk(b, func(n ast.Node) {
		switch n := n.(type) {
		case *ast.CallExpr:
			c.checkCall(b, n)
		case *ast.GoStmt:
			c.report(n, "go "+goAdvice)
		case *ast.SelectStmt:
			c.report(n, "select "+channelAdvice)
		case *ast.CommClause:
			if n.Comm != nil {
				for part := range ast.Preorder(n.Comm) {
					inSelect[part] = true
				}
			}
		default:
			if !inSelect[n] && c.isChannelOperation(n) {
				c.report(n, "channel operation "+channelAdvice)
			}
		}
	})
}

func (c *checker) isChannelOperation(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.SendStmt:
		return true
	case *ast.UnaryExpr:
		return n.Op == token.ARROW
	case *ast.RangeStmt:
		_, ok := c.TypesInfo.TypeOf(n.X).Underlying().(*types.Chan)
		return ok
	}
	return false
}

func (c *checker) checkCall(b body, call *ast.CallExpr) {
	name := c.callee(call)
	if name == "recover" && !c.panicsAgain(call) {
		c.report(call, "recover in a transaction also catches its retries and conflicts; panic again with what you do not recognise, or recover outside the transaction")
	}
	for _, rule := range forbidden {
		if rule.calls.MatchString(name) && (rule.advice != ioAdvice || !c.usesOwnBuffer(b, call)) {
			c.report(call, "%s %s", short(name), rule.advice)
		}
	}
}

var (
	inMemory    = anyOf(`(strings|bytes)\.(Builder|Buffer|Reader)`)
	takesStream = anyOf(`(fmt\.F|io\.|encoding/\w+\.New)\w+`)
)

// usesOwnBuffer reports whether a call's first argument, or one that its receiver
// was made from on the spot, is memory that the run made.
func (c *checker) usesOwnBuffer(b body, call *ast.CallExpr) bool {
	if method, ok := call.Fun.(*ast.SelectorExpr); ok {
		if maker, ok := method.X.(*ast.CallExpr); ok {
			call = maker
		}
	}
	if len(call.Args) == 0 || !inMemory.MatchString(typeName(c.TypesInfo.TypeOf(call.Args[0]))) {
		return false
	}
	buffer := call.Args[0]
	if address, ok := buffer.(*ast.UnaryExpr); ok {
		buffer = address.X
	}
	v := c.root(buffer)
	return takesStream.MatchString(c.callee(call)) && (v == nil || b.declares(v))
}

// panicsAgain reports whether the function that calls recover can also panic.
func (c *checker) panicsAgain(recovery ast.Node) bool {
	for n := range ast.Preorder(c.enclosingFunc(recovery)) {
		if call, ok := n.(*ast.CallExpr); ok && c.callee(call) == "panic" {
			return true
		}
	}
	return false
}
