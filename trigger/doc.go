// Package trigger reads and writes the triggers of ATSC A/105 6.2: texts of at
// most 52 bytes that name a segment's tables, tell its Media Time, and activate
// its events.
//
//	xbc.tv/e12                 load the tables at http://xbc.tv/e12
//	xbc.tv/e12?m=5a33          the Media Time is now 0x5a33 ms
//	xbc.tv/e12?e=8.3&t=77ee    activate event 3 of application 8 at 0x77ee ms
//
// A [Trigger] is a small value that can be compared with == and used as a map
// key. This package does no I/O: trigger/caption carries triggers in closed
// captions, trigger/live over HTTP, and a105 acts on them.
package trigger
