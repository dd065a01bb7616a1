// Package layout holds the tests of the module as a whole: which package may
// import which, and whether the manual matches the code.
package layout
