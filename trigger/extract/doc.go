// Package extract reads caption commands, A/105 triggers among them, out of a
// transport stream, a run of caption distribution packets (CDPs) or a MacCaption
// (MCC) file.
//
// A [Reader] detects the format, and gives each [Command] with the time of its
// picture. In a transport stream it follows the program tables to every MPEG-2,
// H.264 and H.265 video stream, and puts the pictures in presentation order.
//
// It reads as it goes, and holds one coded picture for each video stream, so the
// input may be endless. From a damaged or cut input it gives the commands that
// are whole, and [Reader.Skipped] says what it passed over.
//
// A receiver whose video decoder already supplies cc_data needs only package
// caption.
package extract
