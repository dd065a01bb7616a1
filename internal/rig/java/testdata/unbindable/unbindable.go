// Package unbindable has a function that gobind cannot bind.
package unbindable

// Names returns a slice of strings, which the bindings have no type for.
func Names() []string { return nil }
