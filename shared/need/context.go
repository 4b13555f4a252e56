package need

import "context"

// Grant is the function that is running, and what it declared.
type Grant struct {
	Function string
	Needs    Set
}

type grantKey struct{}

// With records in the context which function is running.
func With(ctx context.Context, function string, needs Set) context.Context {
	return context.WithValue(ctx, grantKey{}, Grant{Function: function, Needs: needs})
}

// Without returns a context for the host's own work, which no grant binds.
func Without(ctx context.Context) context.Context { return context.WithValue(ctx, grantKey{}, nil) }

// From returns what With recorded, if anything.
func From(ctx context.Context) (Grant, bool) {
	grant, ok := ctx.Value(grantKey{}).(Grant)
	return grant, ok
}
