package signaling

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const base = "http://tv.example/s"

// A script stands in for the network. It answers with each reply in turn, a
// status or a body, and then repeats the last.
type script struct {
	replies []string
	asked   []string
}

func (s *script) RoundTrip(r *http.Request) (*http.Response, error) {
	reply := s.replies[min(len(s.asked), len(s.replies)-1)]
	s.asked = append(s.asked, time.Now().UTC().Format("15:04 ")+r.URL.RawQuery)
	if reply == "hang" {
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	code, err := strconv.Atoi(reply)
	if err != nil {
		code = http.StatusOK
	}
	return &http.Response{StatusCode: code, Body: io.NopCloser(strings.NewReader(reply))}, nil
}

func (s *script) client() *Client {
	return NewClient(ClientConfig{HTTPClient: &http.Client{Transport: s}})
}

func TestFollowLeavesNoGap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &script{replies: []string{body, "503", "429", "Duration=0\n", "junk", "hang", "Duration=8\n", "404"}}
		responses := s.client().Follow(t.Context(), base, Query{Table: EIT})
		var got []string
		for r := range responses.All() {
			got = append(got, fmt.Sprint(r.Start.Format("15:04 "), r.Duration, " ", len(r.Sections)))
		}
		if want := []string{"00:00 1h30m0s 2", "01:30 8m0s 0"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		wantError(t, responses.Err(), "status 404")
		want := []string{
			"00:00 start=630720000&table=EIT",
			"01:25 start=630725400&update&table=EIT",
			"01:27 start=630725400&update&table=EIT",
			"01:36 start=630725880&update&table=EIT",
		}
		if len(s.asked) != len(s.replies) || !slices.Equal(slices.Compact(s.asked), want) {
			t.Errorf("asked %q", s.asked)
		}
	})
}

func TestFollowEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for reply, want := range map[string]error{"Duration=1\n": ErrOverflow, "Duration=999\n": nil, "500": nil, "hang": nil} {
			responses := (&script{replies: []string{reply}}).client().Follow(t.Context(), base, Query{Table: VCT})
			time.Sleep(2 * time.Hour)
			if err := responses.Err(); !errors.Is(err, want) {
				t.Errorf("%q: got %v, want %v", reply, err, want)
			}
			responses.Close() // the bubble fails if a goroutine stays
		}
	})
}

func TestBadQueriesAreNotSent(t *testing.T) {
	s := &script{replies: []string{body}}
	for _, c := range []struct {
		base string
		q    Query
		want string
	}{
		{"", Query{Table: VCT}, "not an HTTP URL"},
		{"http://%", Query{Table: VCT}, "escape"},
		{base, Query{}, "unknown"},
		{base, Query{Table: VCT, Start: time.Unix(0, 0)}, "GPS"},
		{base, Query{Table: VCT, Duration: time.Second}, "minutes"},
	} {
		_, err := s.client().Follow(t.Context(), c.base, c.q).Next(t.Context())
		wantError(t, err, c.want)
	}
	if len(s.asked) > 0 {
		t.Errorf("asked %q", s.asked)
	}
}

func TestDefaultClientIsGuarded(t *testing.T) {
	server := httptest.NewServer(serve(t))
	defer server.Close()
	_, err := NewClient(ClientConfig{}).Follow(t.Context(), server.URL, Query{Table: VCT}).Next(t.Context())
	if !errors.Is(err, ErrRefused) {
		t.Errorf("got %v", err)
	}
}
