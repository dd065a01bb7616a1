// Package aeat reads, writes and follows the Advanced Emergency Information
// Table of ATSC A/331 6.5, the form in which a companion receives alerts.
//
// [Parse] reads the XML, and [ParseLLS] the compressed form that is broadcast.
// Both are tolerant, because an alert with a mistake in it is still an alert:
// they fail only when the document as a whole is unreadable or is not an AEAT.
// Unknown enumeration values stay in their fields, unknown attributes and
// elements go to [Extensions], and values that do not fit their fields go to
// [Alert.Flaws]. [Table.Validate] says what is wrong with a table;
// [Table.Marshal] and [Table.MarshalLLS] write one.
//
// A table is a list of messages, not of the alerts in force: a message may
// update or cancel another, lie in the future or have expired. Give each table
// to a [Tracker] to learn what to show, and choose the language with
// [Texts.Pick].
package aeat
