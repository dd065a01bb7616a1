// Package nonetlink runs programs as Android 11 and later does: without netlink
// sockets, so that [net.Interfaces] fails. It uses a seccomp filter, which needs
// Linux but no privilege.
package nonetlink
