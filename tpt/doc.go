// Package tpt reads and writes the tables that give the triggers of ATSC A/105
// their meaning. It does no I/O: a105 fetches the tables and acts on them.
//
// A [TPT] lists the applications of one segment of programming, the events of
// each, and the data that an event can carry. A trigger names these by number,
// and [TPT.Lookup] finds them:
//
//	tv.example/quiz?e=1.2.3    application 1, event 2, data 3
//
// An [AMT] lists such activations with their times, in place of one trigger
// each. A [URLList] names the TPTs to come and the broadcaster's servers.
//
// # Reading and writing
//
// [Parse], [ParseAMT] and [ParseURLList] take the encodings and namespaces that
// equipment sends, and keep what they do not know as [Extensions]. So a higher
// minor version of the protocol is read; another major version is
// [ErrMajorVersion]. Validate lists what the standard forbids, and Marshal
// writes only what passes it. A field left at its zero value has the default of
// its attribute.
//
// # Delivery
//
// Over HTTP a TPT comes alone, or in a multipart message with its AMT and
// UrlList (A/105 6.5.4): [ParseBundle] reads either into a [Bundle]. In the
// broadcast it comes compressed and cut into private sections (6.5.3), which an
// [Assembler] puts together in whatever order they arrive.
//
// # Authoring
//
// [AMT.ValidateAgainst] finds activations that would miss before they go on the
// air. [Merge] makes one segment of several.
package tpt
