package secondscreen_test

import (
	"context"
	"iter"
	"reflect"
	"testing"

	"github.com/secondscreen/secondscreen"
)

func TestSharedTypesKeepTheirMethods(t *testing.T) {
	type releasedStream interface {
		All() iter.Seq[int]
		Next(context.Context) (int, error)
		Err() error
		Close() error
	}
	type releasedStore interface {
		Load(name string) ([]byte, error)
		Save(name string, data []byte) error
		SetAside(name string) error
	}
	store := reflect.TypeFor[secondscreen.Store]()
	if !reflect.TypeFor[*secondscreen.Stream[int]]().Implements(reflect.TypeFor[releasedStream]()) {
		t.Error("Stream has lost a method")
	}
	if released := reflect.TypeFor[releasedStore](); !store.Implements(released) || !released.Implements(store) {
		t.Error("Store has lost or gained a method")
	}
}
