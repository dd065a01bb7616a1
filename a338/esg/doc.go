// Package esg reads the service guide of ATSC A/332, and says what is on.
//
// A guide is made of XML fragments that refer to one another by id. A [Service]
// is a channel, a [Content] describes a program, and a [Schedule] says when a
// service shows each program. A broadcast packs them into delivery units; a TV
// hands them to its companions one by one.
//
// Give either form to [Guide.Load], in any order, and ask [Guide.NowNext]:
//
//	var guide esg.Guide
//	if err := guide.Load(unit); err != nil {
//		log.Print(err) // the readable fragments are loaded all the same
//	}
//	now, next := guide.NowNext(globalServiceID, time.Now())
//
// NowNext applies each fragment's validFrom and validTo; [Guide.At] does so for
// the other methods.
//
// Underneath, [Parse] reads a fragment and [ParseUnit] a unit. They also take
// the dialect of early encoders, which has no namespaces, no global service IDs
// and no schedules. [Fragment.Validate] says what is wrong with a fragment, and
// [Fragment.Marshal] writes one.
//
// Names, descriptions and icon URLs come from the broadcast: show them as text,
// and check a URL before following it.
package esg
