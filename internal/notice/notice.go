// Package notice passes messages for the user, which are not errors, from code deep within a task to the command that
// started the task. The listener travels in the context, so the layers in between need not know of it.
package notice

import "context"

type listenerKey struct{}

// WithListener returns a context whose notices are passed to listen.
func WithListener(ctx context.Context, listen func(text string)) context.Context {
	return context.WithValue(ctx, listenerKey{}, listen)
}

// Send gives a notice to the context's listener, if it has one.
func Send(ctx context.Context, text string) {
	if listen, exists := ctx.Value(listenerKey{}).(func(string)); exists {
		listen(text)
	}
}
