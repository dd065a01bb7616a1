// Package pdi personalises a receiver by its viewer's profile, demographics and
// interests (ATSC A/105 7.5 and 8).
//
// A broadcaster sends a questionnaire, the [Table]. The viewer answers its
// questions in the receiver's menu or in an application. Content carries
// criteria, and the receiver keeps only the content that the answers match.
// This package sends answers nowhere.
//
// # Questions and answers
//
// A [Question] is of one [Kind]: it takes an integer, a yes or no, choices from
// a list, or text, or else holds a value for an application. [Question.Wording]
// gives what to show the viewer, and [Question.Check] judges the reply.
// [Registered] has the questions that all broadcasters share. An application
// and the receiver exchange one question at a time, as a [Document].
//
// [Parse] and [ParseDocument] are tolerant and keep what they do not know.
// Validate reports what the standard forbids, and Marshal refuses it.
//
// # Delivery
//
// In the broadcast, [Broadcast.Sections] cuts a table into private sections and
// an [Assembler] joins them. Over the Internet, a [Handler] serves it and
// [Fetch] gets it. [Follow] does so for whichever URL an [a105.Engine] has been
// told of.
//
// # Keeping and using answers
//
// A [Profile] holds the tables and the answers under the rules of getPDI and
// setPDI, and judges content by its filtering criteria. An application uses it
// through a [Draft].
package pdi
