package main

import "regexp"

var durationLine = regexp.MustCompile(`(?i)^[ \t]*Duration[ \t]*=`)

func isSignalingResponse(f file) bool { return durationLine.Match(f.text) }

// isSummary looks for the descriptor's tag and the reserved bits before its
// count of services.
func isSummary(f file) bool { return len(f.data) >= 3 && f.data[0] == 0x8F && f.data[2] >= 0xF0 }
