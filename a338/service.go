package a338

// Service says which service the PD presents.
type Service struct {
	// ID is the service's globalServiceID, a URI, or empty when none is selected.
	ID string `json:"service"`
}

// A GuideQuery is the params of [MethodQueryGuideURLs].
type GuideQuery struct {
	// Service, if set, limits the answer to that globalServiceID.
	Service string `json:"service,omitempty"`
}

// A GuideType is a kind of service guide fragment (ATSC A/332).
type GuideType string

// The kinds of fragment.
const (
	GuideService  GuideType = "Service"
	GuideSchedule GuideType = "Schedule"
	GuideContent  GuideType = "Content"
)

// A GuideURL says where one service guide fragment can be fetched.
type GuideURL struct {
	Type    GuideType `json:"sgType"`
	URL     string    `json:"sgUrl"`
	Service string    `json:"service,omitempty"` // the globalServiceID that it describes
	Content string    `json:"content,omitempty"` // the id of a Content fragment
}

// GuideURLs lists service guide fragments.
type GuideURLs struct {
	URLs []GuideURL `json:"urlList"`
}

// MarshalJSON writes no URLs as an empty list, never as null.
func (g GuideURLs) MarshalJSON() ([]byte, error) {
	type plain GuideURLs
	return marshal(plain{orEmpty(g.URLs)})
}
