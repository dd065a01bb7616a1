// Package viewer tests an access.Gate in front of all three standards, served by
// one host and used by the real clients.
package viewer
