package main

import (
	"encoding/xml"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/tpt"
)

const eventsPerApp = 20

func init() {
	register(
		tableBenchmark("tpt", "2 applications of 20 events", sampleTPT(2*eventsPerApp), 200,
			tpt.Parse, func(t *tpt.TPT) bool { return len(t.Apps[1].Events) == eventsPerApp },
			func(t *plainTPT) bool { return len(t.Apps[1].Events) == eventsPerApp }),
		tableBenchmark("aeat", "2 alerts in two languages", sampleAEAT(2), 500,
			aeat.Parse, func(t *aeat.Table) bool { return len(t.Alerts[1].Text) == 2 },
			func(t *plainAEAT) bool { return len(t.Alerts[1].Text) == 2 }),
	)
}

// tableBenchmark compares parse with xml.Unmarshal into a Plain, n times a round.
func tableBenchmark[Table, Plain any](name, about string, doc []byte, n int,
	parse func([]byte) (*Table, error), right func(*Table) bool, plainRight func(*Plain) bool,
) benchmark {
	return benchmark{
		name:   "parse/" + name,
		about:  fmt.Sprintf("%s, %d bytes", about, len(doc)),
		rounds: 21,
		contenders: []contender{
			simple(name, repeat(n, func() error {
				table, err := parse(doc)
				return checkRead(err, err == nil && right(table))
			})),
			simple("xml.Unmarshal", repeat(n, func() error {
				var table Plain
				err := xml.Unmarshal(doc, &table)
				return checkRead(err, err == nil && plainRight(&table))
			})),
		},
		targets: []target{within(name, "µs", 1.25, "xml.Unmarshal")},
	}
}

const sampleSegment = "tv.example/quiz"

// sampleTPT returns a TPT of that many events, a multiple of eventsPerApp.
func sampleTPT(events int) []byte {
	doc := []byte(xml.Header + `<TPT xmlns="http://www.atsc.org/XMLSchemas/iss/iss-tpt-1" majorProtocolVersion="1"
     id="` + sampleSegment + `" tptVersion="3" expireDate="2126-01-01T00:00:00Z" baseURL="http://tv.example/">
  <LiveTrigger URL="http://tv.example/live" pollPeriod="5"/>`)
	for app := range events / eventsPerApp {
		doc = fmt.Appendf(doc, `
  <TDO appID="%[1]d" appName="Quiz %[1]d" globalID="http://tv.example/apps/%[1]d" appVersion="2">
    <URL entry="true">quiz/%[1]d/index.html</URL>
    <URL>quiz/%[1]d/style.css</URL>`, app+1)
		for event := range eventsPerApp {
			doc = fmt.Appendf(doc, `
    <Event eventID="%d" action="exec" destination="2">
      <Data dataID="1">V2hpY2ggcml2ZXIgaXMgbG9uZ2VzdD8=</Data>
    </Event>`, event+1)
		}
		doc = append(doc, "\n  </TDO>"...)
	}
	return append(doc, "\n</TPT>\n"...)
}

// A plainTPT has a field for all that sampleTPT writes, and for nothing else.
type plainTPT struct {
	Major       uint8     `xml:"majorProtocolVersion,attr"`
	ID          string    `xml:"id,attr"`
	Version     uint8     `xml:"tptVersion,attr"`
	ExpireDate  time.Time `xml:"expireDate,attr"`
	BaseURL     string    `xml:"baseURL,attr"`
	LiveTrigger struct {
		URL        string `xml:"URL,attr"`
		PollPeriod uint8  `xml:"pollPeriod,attr"`
	}
	Apps []struct {
		ID       uint16 `xml:"appID,attr"`
		Name     string `xml:"appName,attr"`
		GlobalID string `xml:"globalID,attr"`
		Version  uint8  `xml:"appVersion,attr"`
		URLs     []struct {
			Entry bool   `xml:"entry,attr"`
			Value string `xml:",chardata"`
		} `xml:"URL"`
		Events []struct {
			ID          uint16 `xml:"eventID,attr"`
			Action      string `xml:"action,attr"`
			Destination uint8  `xml:"destination,attr"`
			Data        []struct {
				ID     uint16 `xml:"dataID,attr"`
				Base64 string `xml:",chardata"`
			}
		} `xml:"Event"`
	} `xml:"TDO"`
}

// sampleAEAT returns an AEAT of that many alerts.
func sampleAEAT(alerts int) []byte {
	doc := []byte(xml.Header + `<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">`)
	for i := range alerts {
		doc = fmt.Appendf(doc, `
  <AEA aeaId="storm-%d" issuer="Channel 7" audience="public" aeaType="alert" priority="3" wakeup="true">
    <Header effective="2026-01-01T18:00:00Z" expires="2126-01-01T18:00:00Z">
      <EventCode type="SAME">SVR</EventCode>
      <EventDesc xml:lang="en">Severe storm</EventDesc>
      <EventDesc xml:lang="es">Tormenta severa</EventDesc>
      <Location type="FIPS">020091,020209</Location>
    </Header>
    <AEAText xml:lang="en">A storm with hail and strong wind is moving east along the river. Go indoors and keep away from windows until it has passed.</AEAText>
    <AEAText xml:lang="es">Una tormenta con granizo y viento fuerte avanza hacia el este por el río. Entre en un edificio y aléjese de las ventanas.</AEAText>
    <LiveMedia bsid="7" serviceId="1"><ServiceName xml:lang="en">News 7</ServiceName></LiveMedia>
    <Media xml:lang="en" mediaDesc="Radar" url="http://tv.example/radar.png" contentType="image/png" contentLength="48213"/>
  </AEA>`, i)
	}
	return append(doc, "\n</AEAT>\n"...)
}

// A plainAEAT has a field for all that sampleAEAT writes, and for nothing else.
type plainAEAT struct {
	Alerts []struct {
		ID       string `xml:"aeaId,attr"`
		Issuer   string `xml:"issuer,attr"`
		Audience string `xml:"audience,attr"`
		Type     string `xml:"aeaType,attr"`
		Priority int    `xml:"priority,attr"`
		Wakeup   bool   `xml:"wakeup,attr"`
		Header   struct {
			Effective time.Time `xml:"effective,attr"`
			Expires   time.Time `xml:"expires,attr"`
			EventCode plainCode
			EventDesc []plainText
			Location  []plainCode
		}
		Text      []plainText `xml:"AEAText"`
		LiveMedia struct {
			BSID        string `xml:"bsid,attr"`
			ServiceID   uint16 `xml:"serviceId,attr"`
			ServiceName []plainText
		}
		Media []struct {
			Lang          string `xml:"lang,attr"`
			Description   string `xml:"mediaDesc,attr"`
			URL           string `xml:"url,attr"`
			ContentType   string `xml:"contentType,attr"`
			ContentLength uint64 `xml:"contentLength,attr"`
		}
	} `xml:"AEA"`
}

type plainText struct {
	Lang  string `xml:"lang,attr"`
	Value string `xml:",chardata"`
}

type plainCode struct {
	Type  string `xml:"type,attr"`
	Value string `xml:",chardata"`
}
