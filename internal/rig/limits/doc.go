// Package limits holds tests that give every XML format the input that costs it
// the most. Under the memory cap of .ci/limits, they show that a limit in bytes
// bounds memory too. They need the build tag "limits".
package limits
