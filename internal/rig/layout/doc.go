// Package layout holds the tests of the module as a whole: which package may
// import which, whether the manual matches the code, and how large a receiver is.
package layout
