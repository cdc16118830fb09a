package networks

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"time"
)

// script returns the clauses in SMT-LIB.
func (n *Network) script() string {
	var declarations, assertions strings.Builder
	declared := map[point]bool{origin: true}
	for _, c := range n.clauses {
		assertions.WriteString("(assert (or false")
		for _, option := range c {
			assertions.WriteString(" (and")
			for _, b := range option {
				assertions.WriteString(" " + b.smt())
				for _, p := range []point{b.a, b.b} {
					if !declared[p] {
						declared[p] = true
						fmt.Fprintf(&declarations, "(declare-const %s Int)\n", p)
					}
				}
			}
			assertions.WriteString(")")
		}
		assertions.WriteString("))\n")
	}
	return "(set-logic QF_IDL)\n" + declarations.String() + assertions.String()
}

// smt returns the bound in SMT-LIB. The origin is not a variable there.
func (b bound) smt() string {
	number := func(n int64) string {
		if n < 0 {
			return fmt.Sprintf("(- %d)", -n)
		}
		return fmt.Sprint(n)
	}

	switch origin {
	case b.a:
		return fmt.Sprintf("(>= %s %s)", b.b, number(-b.max))
	case b.b:
		return fmt.Sprintf("(<= %s %s)", b.a, number(b.max))
	}
	return fmt.Sprintf("(<= (- %s %s) %s)", b.a, b.b, number(b.max))
}

// checkWithZ3 returns Z3's verdict, and the time of its check alone. The clock starts once Z3 has parsed the clauses.
func (n *Network) checkWithZ3(ctx context.Context) (hasWorld bool, took time.Duration, err error) {
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	z3 := exec.CommandContext(ctx, "z3", "-in")
	in, inErr := z3.StdinPipe()
	out, outErr := z3.StdoutPipe()
	if err := errors.Join(inErr, outErr, z3.Start()); err != nil {
		return false, 0, err
	}
	defer func() { err = errors.Join(err, in.Close(), z3.Wait()) }()

	replies := bufio.NewReader(out)
	ask := func(commands string) (string, error) {
		if _, err := io.WriteString(in, commands+"\n"); err != nil {
			return "", err
		}
		reply, err := replies.ReadString('\n')
		return strings.TrimSpace(reply), errors.Join(err, ctx.Err())
	}

	if reply, err := ask(n.script() + `(echo "read")`); reply != "read" {
		return false, 0, errors.Join(fmt.Errorf("z3 did not read the network: %q", reply), err)
	}

	start := time.Now()
	reply, err := ask("(check-sat)")
	if reply != "sat" && reply != "unsat" {
		return false, 0, errors.Join(fmt.Errorf("z3 gave no verdict: %q", reply), err)
	}
	return reply == "sat", time.Since(start), nil
}
