package aeat

import "testing"

func TestPickFindsTheClosestLanguage(t *testing.T) {
	var texts Texts
	for _, lang := range []string{"en-US", "es-US", "es", "es-MX", "fre", "zh-Hans", "zh-Hant", "hmn"} {
		texts = append(texts, Text{Lang: lang, Value: lang})
	}
	texts = append(Texts{{Lang: "ko"}}, texts...)
	for want, asks := range map[string][][]string{
		"en-US":   {nil, {""}, {"de"}, {"ko"}, {"eng"}, {"en-GB", "es"}, {"esx"}},
		"es":      {{"es"}, {"spa"}, {"es-AR"}, {"de", "es"}},
		"es-MX":   {{"ES-mx"}, {"es_MX.UTF-8"}},
		"fre":     {{"fr-CA"}, {"fra"}},
		"zh-Hant": {{"zh-Hant-TW"}},
		"hmn":     {{"hmn"}},
	} {
		for _, langs := range asks {
			if got := texts.Pick(langs...); got != want {
				t.Errorf("Pick(%q) = %q, want %q", langs, got, want)
			}
		}
	}
	if got := Texts(nil).Pick("en"); got != "" {
		t.Errorf("no texts gave %q", got)
	}
}
