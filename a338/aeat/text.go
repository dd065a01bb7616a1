package aeat

import "strings"

// A Text is a piece of text in one language.
type Text struct {
	Lang       string     `json:"lang,omitempty"` // a BCP 47 tag
	Value      string     `json:"value"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// Texts is the same text in several languages.
type Texts []Text

// Pick returns the text for a reader of langs, which are language tags in
// order of preference. For each it takes the closest text in that language:
// "es-MX" finds "es-MX", else "es", else "es-US". Letter case does not matter,
// and the three-letter codes of widely used languages match their two-letter
// ones.
//
// A warning in the wrong language is better than none, so when nothing matches
// Pick returns the first text that is not empty.
func (ts Texts) Pick(langs ...string) string {
	for _, lang := range langs {
		if text := ts.closest(subtags(lang)); text != "" {
			return text
		}
	}
	for _, t := range ts {
		if t.Value != "" {
			return t.Value
		}
	}
	return ""
}

func (ts Texts) closest(want []string) string {
	text, best := "", 0
	for _, t := range ts {
		if score := closeness(subtags(t.Lang), want); score > best && t.Value != "" {
			text, best = t.Value, score
		}
	}
	return text
}

// closeness counts two for each leading subtag in common, and one more if have
// says nothing beyond those. Different languages score zero.
func closeness(have, want []string) int {
	n := 0
	for n < len(have) && n < len(want) && have[n] == want[n] {
		n++
	}
	if n > 0 && n == len(have) {
		return 2*n + 1
	}
	return 2 * n
}

// subtags splits a language tag, or a locale name such as "es_MX.UTF-8", into
// canonical parts.
func subtags(tag string) []string {
	tag, _, _ = strings.Cut(strings.ToLower(tag), ".")
	parts := strings.FieldsFunc(tag, func(r rune) bool { return r == '-' || r == '_' || r == ' ' })
	if len(parts) > 0 && len(parts[0]) == 3 {
		if _, rest, ok := strings.Cut(shortCodes, " "+parts[0]+":"); ok {
			parts[0] = rest[:2]
		}
	}
	return parts
}

// shortCodes maps ISO 639-2 codes, bibliographic ones too, to ISO 639-1.
const shortCodes = " alb:sq amh:am ara:ar arm:hy ben:bn bos:bs bul:bg bur:my cat:ca ces:cs" +
	" chi:zh cre:cr cym:cy cze:cs dan:da deu:de dut:nl ell:el eng:en est:et fas:fa fin:fi" +
	" fra:fr fre:fr ger:de gle:ga gre:el grn:gn guj:gu hat:ht heb:he hin:hi hrv:hr hun:hu" +
	" hye:hy ice:is iku:iu ind:id isl:is ita:it jpn:ja kan:kn khm:km kor:ko lao:lo lav:lv" +
	" lit:lt mal:ml mar:mr may:ms mon:mn msa:ms mya:my nav:nv nep:ne nld:nl nor:no oji:oj" +
	" pan:pa per:fa pol:pl por:pt pus:ps que:qu ron:ro rum:ro rus:ru slk:sk slo:sk slv:sl" +
	" smo:sm som:so spa:es sqi:sq srp:sr swa:sw swe:sv tam:ta tel:te tgl:tl tha:th tur:tr" +
	" ukr:uk urd:ur vie:vi wel:cy yid:yi yor:yo zho:zh"
