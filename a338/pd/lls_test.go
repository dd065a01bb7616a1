package pd_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const llsOSN = `<OnScreenMessageNotification><KeepScreenClear bsid="1"/></OnScreenMessageNotification>`

// llsDoc is an AEAT whose alerts have a mistake that Marshal would refuse.
func llsDoc(ids ...string) string {
	doc := "<AEAT>"
	for _, id := range ids {
		doc += fmt.Sprintf("<AEA aeaId='%s' priority='high'><AEAText>%[1]s</AEAText></AEA>", id)
	}
	return doc + "</AEAT>"
}

func llsID(doc string) byte {
	if strings.HasPrefix(doc, "<OnScreen") {
		return 5
	}
	return 4
}

func plainLLS(group byte, doc string) []byte {
	return append([]byte{llsID(doc), group, 1, 0}, inflate.Gzip([]byte(doc))...)
}

// signedLLS holds an SLT, then docs, then the signature "sig".
func signedLLS(group byte, docs ...string) []byte {
	data := []byte{0xFE, group, 1, 0, byte(1 + len(docs))}
	add := func(id byte, doc string) {
		packed := inflate.Gzip([]byte(doc))
		data = slices.Concat(data, []byte{id, 0, byte(len(packed) >> 8), byte(len(packed))}, packed)
	}
	add(1, "<SLT/>")
	for _, doc := range docs {
		add(llsID(doc), doc)
	}
	return append(data, 0, 3, 's', 'i', 'g')
}

// llsNews drains a stream in a bubble. It gives each AEAT as its alerts' texts.
func llsNews(t *testing.T, news *pd.Stream[a338.Alerting]) (got []string) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	for {
		alerting, err := news.Next(ctx)
		if err != nil {
			return got
		}
		for _, f := range alerting.Fragments {
			if f.Type == a338.AlertingOSN {
				got = append(got, fmt.Sprint("OSN", strings.Count(f.XML, "bsid")))
				continue
			}
			table, err := aeat.Parse([]byte(f.XML))
			must(t, err)
			var texts string
			for _, a := range table.Alerts {
				texts += a.Text.Pick()
			}
			got = append(got, texts)
		}
	}
}

func TestLLSRepeatsAreNotNewsAndNoGroupHidesAnother(t *testing.T) {
	a, b, c, none := llsDoc("a"), llsDoc("b"), llsDoc("c"), llsDoc()
	spaced := strings.Replace(b, "<AEAT>", `<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">`, 1)
	renewed := plainLLS(0, llsOSN)
	renewed[3]++
	type carousel [][]byte
	for name, tc := range map[string]struct {
		carousels []carousel // each goes round three times
		want      []string
	}{
		"one group":          {[]carousel{{plainLLS(0, a)}, {plainLLS(0, b)}, {plainLLS(0, none)}}, []string{"a", "b", ""}},
		"two groups":         {[]carousel{{plainLLS(0, a), plainLLS(1, b)}, {plainLLS(0, none), plainLLS(1, b)}}, []string{"a", "ab", "b"}},
		"a quiet group":      {[]carousel{{plainLLS(1, a), plainLLS(0, none)}}, []string{"a"}},
		"an alert in both":   {[]carousel{{plainLLS(0, llsDoc("a", "b")), plainLLS(1, llsDoc("b", "c"))}}, []string{"ab", "abc"}},
		"two namespaces":     {[]carousel{{plainLLS(0, a), plainLLS(1, spaced)}, {plainLLS(2, c), plainLLS(0, none)}}, []string{"a", "ab", "abc", "bc"}},
		"a lone AEA":         {[]carousel{{plainLLS(0, a), plainLLS(1, "<AEA><AEAText>b</AEAText></AEA>")}}, []string{"a", "ab"}},
		"one multi-table":    {[]carousel{{signedLLS(3, a, b, llsOSN)}, {signedLLS(3, c, llsOSN)}}, []string{"ab", "OSN1", "c"}},
		"both forms":         {[]carousel{{signedLLS(0, a), plainLLS(0, a)}, {signedLLS(0, a), plainLLS(0, b)}, {signedLLS(0, b)}}, []string{"a", "b"}},
		"forms that differ":  {[]carousel{{signedLLS(0, a, b), plainLLS(0, a)}}, []string{"ab"}},
		"an OSN renewed":     {[]carousel{{plainLLS(0, llsOSN)}, {renewed}}, []string{"OSN1", "OSN1"}},
		"OSNs in two groups": {[]carousel{{plainLLS(0, llsOSN), plainLLS(1, strings.Replace(llsOSN, "1", "2", 1))}}, []string{"OSN1", "OSN2"}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				d := newDevice(t, pd.Config{})
				news := d.WatchAlerts(t.Context())
				for _, tables := range tc.carousels {
					for _, table := range slices.Repeat(tables, 3) {
						must(t, d.PublishLLS(table))
					}
				}
				if got := llsNews(t, news); !slices.Equal(got, tc.want) {
					t.Errorf("companions got %q, want %q", got, tc.want)
				}
			})
		})
	}
}

func wantOnlyDoc(t *testing.T, d *pd.Device, doc string) {
	t.Helper()
	if got := d.State().Alerts; len(got) != 1 || got[0].XML != doc {
		t.Errorf("the device holds %.200v, want %s", got, doc)
	}
}

func TestClearAlertsForgetsEveryLLSGroup(t *testing.T) {
	d := newDevice(t, pd.Config{})
	must(t, errors.Join(d.PublishLLS(plainLLS(0, llsDoc("a"))), d.PublishLLS(plainLLS(1, llsDoc("b")))))
	d.ClearAlerts()
	must(t, d.PublishLLS(plainLLS(1, llsDoc("b"))))
	wantOnlyDoc(t, d, llsDoc("b"))
}

func TestVerifyLLSDecidesOnSignedAndUnsignedTables(t *testing.T) {
	good, refused := signedLLS(0, llsDoc("a")), errors.New("not the station's")
	d := newDevice(t, pd.Config{VerifyLLS: func(body, signature []byte) error {
		if string(signature) != "sig" || !bytes.Equal(body, good[4:len(good)-5]) {
			return refused
		}
		return nil
	}})
	must(t, errors.Join(d.PublishLLS(good), d.PublishLLS(signedLLS(0))))
	for _, table := range [][]byte{signedLLS(0, llsDoc("b")), plainLLS(0, llsDoc("b")), plainLLS(0, llsOSN), good[:len(good)-1]} {
		if err := d.PublishLLS(table); !errors.Is(err, refused) {
			t.Errorf("table %#x: %v", table[0], err)
		}
	}
	wantOnlyDoc(t, d, llsDoc("a"))
}

func TestOtherLLSTablesArePassedOver(t *testing.T) {
	d := newDevice(t, pd.Config{})
	must(t, d.PublishLLS(plainLLS(0, llsDoc("a"))))
	for _, name := range []string{"slt", "systemtime"} {
		must(t, d.PublishLLS(testenv.Corpus(t, "atsc3/lls/"+name+"-*.lls")))
	}
	wantOnlyDoc(t, d, llsDoc("a"))
}

func TestBadLLSIsAnErrorAndLosesNothing(t *testing.T) {
	d := newDevice(t, pd.Config{})
	for _, tc := range []struct {
		table []byte
		cause string
	}{
		{signedLLS(0, "<html/>", llsDoc("a")), `the root element is "html"`},
		{signedLLS(0, "<html/>", llsDoc("a")), `the root element is "html"`},
		{signedLLS(0, "<AEAT>"), "read AEAT from LLS"},
		{plainLLS(0, llsDoc("b"))[:20], "cut short"},
		{signedLLS(0, llsDoc("b"))[:20], "ends within payload 1"},
		{plainLLS(1, llsDoc(strings.Repeat("b", 2<<20))), "too large"},
		{[]byte(llsDoc("b")), "PublishAlerts"},
		{nil, "0 bytes"},
	} {
		if err := d.PublishLLS(tc.table); err == nil || !strings.Contains(err.Error(), tc.cause) {
			t.Errorf("error %v, want %q", err, tc.cause)
		}
		wantOnlyDoc(t, d, llsDoc("a"))
	}
}

func TestLLSGroupsAreBounded(t *testing.T) {
	d := newDevice(t, pd.Config{})
	large := "<AEAT>" + strings.Repeat(" ", 3<<20) + "</AEAT>"
	must(t, errors.Join(d.PublishLLS(plainLLS(0, large)), d.PublishLLS(plainLLS(1, large))))
	if err := d.PublishLLS(plainLLS(2, large)); err == nil || !strings.Contains(err.Error(), "the limit is") {
		t.Errorf("9 MiB of tables: %v", err)
	}
}

func TestLLSGivenAsXMLNamesTheRemedy(t *testing.T) {
	d := newDevice(t, pd.Config{})
	for _, table := range [][]byte{plainLLS(0, llsDoc("a")), plainLLS(0, llsOSN), signedLLS(0, llsDoc("a"))} {
		for _, publish := range []func([]byte) error{d.PublishAlerts, d.PublishOSN} {
			if err := publish(table); err == nil || !strings.Contains(err.Error(), "LLS table, not XML: give it to pd.Device.PublishLLS") {
				t.Errorf("table %#x: %v", table[0], err)
			}
		}
	}
}
