package dvbcss

import (
	"slices"
	"testing"

	"github.com/secondscreen/secondscreen/discovery"
)

func TestRosterListsEachEndpointOnce(t *testing.T) {
	const gone = "gone"
	var got []Event
	r := newRoster(func(e Event) { got = append(got, e) })
	entries := map[string]*rosterEntry{"a": {}, "b": {}}
	device := func(udn, endpoint string) Device { return Device{discovery.Device{UDN: udn}, endpoint} }
	for i, step := range []struct {
		udn, endpoint string
		want          []Event
	}{
		{"a", "", []Event{{discovery.Found, device("a", "")}}},
		{"b", "", []Event{{discovery.Found, device("b", "")}}},
		{"a", "x", []Event{{discovery.Changed, device("a", "x")}}},
		{"b", "x", []Event{{discovery.Lost, device("b", "")}}},
		{"b", "x", nil},
		{"a", "y", []Event{{discovery.Changed, device("a", "y")}, {discovery.Found, device("b", "x")}}},
		{"b", "y", []Event{{discovery.Lost, device("b", "x")}}},
		{"b", gone, nil},
		{"b", "y", nil},
		{"a", gone, []Event{{discovery.Lost, device("a", "y")}, {discovery.Found, device("b", "y")}}},
		{"b", gone, []Event{{discovery.Lost, device("b", "y")}}},
		{"b", gone, nil},
	} {
		got = nil
		if step.endpoint == gone {
			r.remove(entries[step.udn])
		} else {
			r.put(entries[step.udn], device(step.udn, step.endpoint))
		}
		if !slices.Equal(got, step.want) {
			t.Fatalf("step %d: got %+v, want %+v", i, got, step.want)
		}
	}
	if len(r.naming) > 0 {
		t.Errorf("still remembered: %v", r.naming)
	}
}
