// Package notice carries remarks that are not errors from deep within a task to the command that began it.
package notice

import "context"

type listenerKey struct{}

// WithListener returns a context whose notices go to a function.
func WithListener(ctx context.Context, listen func(text string)) context.Context {
	return context.WithValue(ctx, listenerKey{}, listen)
}

// Send gives a notice to the context's listener, if it has one.
func Send(ctx context.Context, text string) {
	if listen, exists := ctx.Value(listenerKey{}).(func(string)); exists {
		listen(text)
	}
}
