package main

import (
	"encoding/json"
	"slices"
	"testing"
)

func TestFilterCriteriaAreRecognised(t *testing.T) {
	const want = `{"criteria":[{"id":"fan","kind":"QBA","values":[{"bool":true}]}]}`
	for _, f := range []file{
		{data: []byte("\x8E\x08\x01\x03fan\x41\x01\x01")},
		{root: "FilteringCriteria", data: []byte(`<FilteringCriteria><QBACriterion id="fan"><CriterionValue>1</CriterionValue></QBACriterion></FilteringCriteria>`)},
	} {
		i := slices.IndexFunc(formats, func(o format) bool { return o.matches(f) })
		if i < 0 {
			t.Fatalf("%q is not recognised", f.data)
		}
		v, err := formats[i].parse(f)
		if got, _ := json.Marshal(v); err != nil || string(got) != want {
			t.Errorf("%q gave %s, %v", f.data, got, err)
		}
	}
}
