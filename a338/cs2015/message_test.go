package cs2015

import "testing"

func TestContentIDInEitherSpelling(t *testing.T) {
	for _, content := range []string{`{"id":"c1"}`, `[{"@id":"c1"}]`, `{"ProgramID":"c1"}`, `{"id":"other","ProgramID":"c1"}`} {
		var got Current
		check(message{Body: []byte(`{"ESGInfo":{"Content":` + content + `}}`)}.decode(&got))
		if shows := got.Identity.Programs; len(shows) != 1 || shows[0].ID != "c1" {
			t.Errorf("%s: read as %+v", content, shows)
		}
	}
}
