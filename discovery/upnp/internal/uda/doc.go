// Package uda holds the rules of the UPnP Device Architecture that devices and
// control points share: which names are valid, which versions of a service
// serve which, and how Go values are spelt as arguments.
package uda

// MaxDescriptionBytes limits the description of a device or of a service.
const MaxDescriptionBytes = 1 << 20
