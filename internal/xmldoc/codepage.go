package xmldoc

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// The characters of bytes 0x80 to 0xFF, with "?" where there is none.
const (
	windows1250 = "" +
		"€?‚?„…†‡?‰Š‹ŚŤŽŹ?‘’“”•–—?™š›śťžź" +
		"\u00A0ˇ˘Ł¤Ą¦§¨©Ş«¬\u00AD®Ż°±˛ł´µ¶·¸ąş»Ľ˝ľż" +
		"ŔÁÂĂÄĹĆÇČÉĘËĚÍÎĎĐŃŇÓÔŐÖ×ŘŮÚŰÜÝŢß" +
		"ŕáâăäĺćçčéęëěíîďđńňóôőö÷řůúűüýţ˙"
	windows1251 = "" +
		"ЂЃ‚ѓ„…†‡€‰Љ‹ЊЌЋЏђ‘’“”•–—?™љ›њќћџ" +
		"\u00A0ЎўЈ¤Ґ¦§Ё©Є«¬\u00AD®Ї°±Ііґµ¶·ё№є»јЅѕї" +
		"АБВГДЕЖЗИЙКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯ" +
		"абвгдежзийклмнопрстуфхцчшщъыьэюя"
	windows1252 = "" +
		"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ" +
		"\u00A0¡¢£¤¥¦§¨©ª«¬\u00AD®¯°±²³´µ¶·¸¹º»¼½¾¿" +
		"ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÐÑÒÓÔÕÖ×ØÙÚÛÜÝÞß" +
		"àáâãäåæçèéêëìíîïðñòóôõö÷øùúûüýþÿ"
	windows1253 = "" +
		"€?‚ƒ„…†‡?‰?‹?????‘’“”•–—?™?›????" +
		"\u00A0΅Ά£¤¥¦§¨©?«¬\u00AD®―°±²³΄µ¶·ΈΉΊ»Ό½ΎΏ" +
		"ΐΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡ?ΣΤΥΦΧΨΩΪΫάέήί" +
		"ΰαβγδεζηθικλμνξοπρςστυφχψωϊϋόύώ?"
	windows1254 = "" +
		"€?‚ƒ„…†‡ˆ‰Š‹Œ????‘’“”•–—˜™š›œ??Ÿ" +
		"\u00A0¡¢£¤¥¦§¨©ª«¬\u00AD®¯°±²³´µ¶·¸¹º»¼½¾¿" +
		"ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏĞÑÒÓÔÕÖ×ØÙÚÛÜİŞß" +
		"àáâãäåæçèéêëìíîïğñòóôõö÷øùúûüışÿ"
	latin2 = "" +
		"????????????????????????????????" +
		"\u00A0Ą˘Ł¤ĽŚ§¨ŠŞŤŹ\u00ADŽŻ°ą˛ł´ľśˇ¸šşťź˝žż" +
		"ŔÁÂĂÄĹĆÇČÉĘËĚÍÎĎĐŃŇÓÔŐÖ×ŘŮÚŰÜÝŢß" +
		"ŕáâăäĺćçčéęëěíîďđńňóôőö÷řůúűüýţ˙"
	latin9 = "" +
		"????????????????????????????????" +
		"\u00A0¡¢£€¥Š§š©ª«¬\u00AD®¯°±²³Žµ¶·ž¹º»ŒœŸ¿" +
		"ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÐÑÒÓÔÕÖ×ØÙÚÛÜÝÞß" +
		"àáâãäåæçèéêëìíîïðñòóôõö÷øùúûüýþÿ"
)

// A codePage holds the upper half of a one-byte encoding. A nil one knows only
// ASCII.
type codePage []rune

// codePages has names as foldLabel gives them. Latin-1 and Latin-5 are read as
// the Windows pages that extend them.
var codePages = []struct {
	names []string
	chars string
}{
	{[]string{"windows1250", "cp1250"}, windows1250},
	{[]string{"windows1251", "cp1251"}, windows1251},
	{[]string{"windows1252", "cp1252", "iso88591", "latin1"}, windows1252},
	{[]string{"windows1253", "cp1253"}, windows1253},
	{[]string{"windows1254", "cp1254", "iso88599", "latin5"}, windows1254},
	{[]string{"iso88592", "latin2"}, latin2},
	{[]string{"iso885915", "latin9"}, latin9},
}

// codePageNamed returns nil if the name is not known.
func codePageNamed(name string) codePage {
	for _, page := range codePages {
		if slices.Contains(page.names, name) {
			return codePage(page.chars)
		}
	}
	return nil
}

func (p codePage) char(b byte) rune {
	switch {
	case b < utf8.RuneSelf:
		return rune(b)
	case p == nil || p[b-utf8.RuneSelf] == '?':
		return utf8.RuneError
	}
	return p[b-utf8.RuneSelf]
}

func (p codePage) decode(text string) string {
	var out strings.Builder
	out.Grow(len(text))
	for i := range len(text) {
		out.WriteRune(p.char(text[i]))
	}
	return out.String()
}

// mendUTF8 reads each byte that is not part of a UTF-8 sequence as
// Windows-1252, by far the likeliest source of one.
func mendUTF8(text string) string {
	page := codePage(windows1252)
	var out strings.Builder
	out.Grow(len(text))
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if size == 1 {
			r = page.char(text[0])
		}
		out.WriteRune(r)
		text = text[size:]
	}
	return out.String()
}
