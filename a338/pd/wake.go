package pd

type waker struct {
	watchers watchers
}
