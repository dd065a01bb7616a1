package pdi

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// namespace is the XML namespace of every PDI document.
const namespace = "http://www.atsc.org/XMLSchemas/iss/iss-pdi-1"

// MaxSize is the most bytes that a document may have.
const MaxSize = 4 << 20

const majorVersion = 1

var (
	// ErrTooLarge reports a document of more than [MaxSize] bytes, or of more XML
	// elements or attributes than any real one has.
	ErrTooLarge = xmldoc.ErrTooLarge
	// ErrMajorVersion reports a document that a receiver of this edition discards.
	ErrMajorVersion = errors.New("pdi: unsupported major protocol version")
)

// Extensions holds the attributes and elements that A/105 does not define.
type Extensions = xmldoc.Extensions

// An Extension is an element that A/105 does not define.
type Extension = xmldoc.Extension

// A Table is a questionnaire (A/105 8.2).
type Table struct {
	MinorVersion uint8      `json:"minorProtocolVersion,omitempty"` // 0 to 15
	ID           string     `json:"id"`                             // a globally unique URI
	Version      uint8      `json:"version"`                        // rises with each change, and wraps
	Time         time.Time  `json:"time,omitzero"`                  // of the last change to a question
	Questions    []Question `json:"questions"`
	Extensions   Extensions `json:"extensions,omitzero"`
}

// A Document is one question with its answers, as an application and the
// receiver pass it to each other: a QIAD, QBAD, QSAD, QTAD or QAAD (A/105 8.3.2).
type Document struct {
	MinorVersion uint8      `json:"minorProtocolVersion,omitempty"` // 0 to 15
	Question     Question   `json:"question"`
	Extensions   Extensions `json:"extensions,omitzero"`
}

// A Kind is the kind of answer that a question takes. Its value is the name of
// the question's element.
type Kind string

// The kinds of question.
const (
	Integer   Kind = "QIA"
	Boolean   Kind = "QBA"
	Selection Kind = "QSA"
	Text      Kind = "QTA"
	Opaque    Kind = "QAA" // a value that an application keeps; nobody is asked
)

func (k Kind) known() bool {
	return k == Integer || k == Boolean || k == Selection || k == Text || k == Opaque
}

// A Question is one entry of a table. The fields of other kinds stay zero.
type Question struct {
	Kind    Kind      `json:"kind"`
	ID      string    `json:"id"` // a globally unique URI
	Expires time.Time `json:"expires,omitzero"`
	// Set names the transactional set: the questions of a table that share it are
	// answered all together or not at all.
	Set     *uint16  `json:"set,omitempty"`
	Prompts []Prompt `json:"prompts,omitempty"` // one for each language

	// Min and Max bound the answer to an Integer question. Default: no bound.
	Min *int32 `json:"min,omitempty"`
	Max *int32 `json:"max,omitempty"`

	// Choices are what a Selection question offers, each in one or more languages.
	Choices    []Choice `json:"choices,omitempty"`
	MinChoices *uint8   `json:"minChoices,omitempty"` // default: 1
	MaxChoices *uint8   `json:"maxChoices,omitempty"` // default: no bound

	// Answers is empty until the question is answered. Only a Selection question
	// may have more than one.
	Answers []Answer `json:"answers,omitempty"`

	Extensions  Extensions `json:"extensions,omitzero"`
	QExtensions Extensions `json:"qExtensions,omitzero"` // those of the Q element
}

// A Prompt is the wording of a question in one language.
type Prompt struct {
	Text       string     `json:"text"`
	Lang       string     `json:"lang,omitempty"` // default: English
	Extensions Extensions `json:"extensions,omitzero"`
}

// A Choice is one possible answer to a Selection question, in one language.
type Choice struct {
	ID         uint8      `json:"id"`
	Text       string     `json:"text"`
	Lang       string     `json:"lang,omitempty"` // default: English
	Extensions Extensions `json:"extensions,omitzero"`
}

// An Answer has its value in the field for its question's kind.
type Answer struct {
	Int        int32      `json:"int,omitempty"`    // Integer
	Bool       bool       `json:"bool,omitempty"`   // Boolean
	Choice     uint8      `json:"choice,omitempty"` // Selection: the ID of a choice
	Text       string     `json:"text,omitempty"`   // Text; Opaque, by convention in base64
	Lang       string     `json:"lang,omitempty"`   // Text; default: English
	Time       time.Time  `json:"time,omitzero"`    // when it was given
	Extensions Extensions `json:"extensions,omitzero"`
}

// Expired reports whether the question is past its time, and is to be deleted.
func (q *Question) Expired(now time.Time) bool {
	return !q.Expires.IsZero() && now.After(q.Expires)
}

// Wording returns the question's text and its choices, each once, for a viewer
// who reads lang, such as "es-MX". Each comes in that language, or failing that
// in a related one, in English, or as it was first given.
func (q *Question) Wording(lang string) (prompt string, choices []Choice) {
	best := -1
	for _, p := range q.Prompts {
		if fit := languageFit(p.Lang, lang); fit > best {
			prompt, best = p.Text, fit
		}
	}
	indexByID := map[uint8]int{}
	for _, c := range q.Choices {
		if i, seen := indexByID[c.ID]; !seen {
			indexByID[c.ID] = len(choices)
			choices = append(choices, c)
		} else if languageFit(c.Lang, lang) > languageFit(choices[i].Lang, lang) {
			choices[i] = c
		}
	}
	return prompt, choices
}

// languageFit is higher the better a text in have serves a reader of want.
func languageFit(have, want string) int {
	have, want = languageTag(have), languageTag(want)
	haveBase, _, _ := strings.Cut(have, "-")
	wantBase, _, _ := strings.Cut(want, "-")
	switch {
	case have == want:
		return 3
	case haveBase == wantBase:
		return 2
	case haveBase == "en":
		return 1
	}
	return 0
}

// languageTag returns lang in a form fit for comparing.
func languageTag(lang string) string {
	if lang == "" {
		return "en"
	}
	return strings.ToLower(lang)
}

// prefixed adds the package's name to an error of an internal package.
func prefixed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("pdi: %w", err)
}
