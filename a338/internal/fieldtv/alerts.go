package fieldtv

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var aeaElement = regexp.MustCompile(`(?s)<AEA\s[^>]*/>|<AEA\s.*?</AEA>`)

// SetVersion chooses the build that the receiver imitates. The default is [Original].
func (tv *TV) SetVersion(v Version) {
	tv.mu.Lock()
	defer tv.mu.Unlock()
	tv.version = v
}

// SetAlerts sets the current AEAT, and tells subscribers of its new alerts.
func (tv *TV) SetAlerts(xml string) {
	tv.mu.Lock()
	defer tv.mu.Unlock()
	before, alerts := tv.alerts, aeaElement.FindAllString(xml, -1)
	tv.aeat, tv.alerts = xml, alerts
	news := slices.DeleteFunc(slices.Clone(alerts), func(a string) bool { return slices.Contains(before, a) })
	if len(news) < len(alerts) {
		xml = "<AEAT>" + strings.Join(news, "") + "</AEAT>"
	}
	switch {
	case tv.version == Original && len(alerts) > 0 && !slices.Equal(alerts, before):
		tv.notify("alertingChange", tv.alertList(xml, len(news)))
	case len(news) > 0:
		tv.notify("alertingChange", tv.alertList(xml, 1))
	}
}

func (tv *TV) alertingQuery() string {
	if tv.version == Edition2017 {
		return "org.atsc.query.alertingUrl"
	}
	return "org.atsc.query.alerting"
}

// alertList returns the property that lists xml so many times.
func (tv *TV) alertList(xml string, times int) string {
	name, item := "alertList", `{"alertingType":"AEAT","alertingFragment":`+encode(xml)+`,"filteredEventList":[]}`
	if tv.version == Edition2017 {
		name, item = "urlList", fmt.Sprintf(`{"alertingType":"AEAT","alertingUrl":"http://%s/aeat?%d"}`, tv.Location, len(tv.files))
		tv.files = append(tv.files, xml)
	}
	return `"` + name + `":[` + strings.Join(slices.Repeat([]string{item}, times), ",") + `]`
}

func (tv *TV) serveTable(w http.ResponseWriter, r *http.Request) {
	tv.mu.Lock()
	defer tv.mu.Unlock()
	i, err := strconv.Atoi(r.URL.RawQuery)
	if err != nil || i < 0 || i >= len(tv.files) {
		http.NotFound(w, r)
		return
	}
	_, _ = io.WriteString(w, tv.files[i])
}
