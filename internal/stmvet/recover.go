package stmvet

import "go/ast"

const recoverAdvice = "recover in a transaction also catches its retries and conflicts; panic again with what you do not recognise, or recover outside the transaction"

// checkRecovers accepts a recover in a function that can also panic.
func (s *source) checkRecovers(b body) {
	isPanic := func(n ast.Node) bool { return s.callee(n) == "panic" }
	s.walk(b, func(n ast.Node) {
		if s.callee(n) == "recover" && !s.contains(s.enclosingFunc(n), isPanic) {
			s.report(n, recoverAdvice)
		}
	})
}
