// Package compose tests the roles of all the standards together on one host,
// which no standard's own package may do.
package compose
