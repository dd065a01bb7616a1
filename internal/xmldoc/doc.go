// Package xmldoc reads XML as real equipment sends it and writes XML that any
// equipment accepts. Every XML format of the SDK goes through it.
//
// [Parse] turns bytes into a tree of [Element]. A format looks up what it knows
// by local name, decodes typed attributes with a [Reader], and keeps the rest
// with [Element.Unknown]. A [Writer] puts it all back.
//
// Errors carry no package prefix: the format that calls adds its own.
package xmldoc
