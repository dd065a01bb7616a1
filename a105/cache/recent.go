package cache

import "container/list"

// recentFiles are the files that were last asked for and belong to no application.
type recentFiles struct {
	limit, size int
	order       list.List // of *file, the latest used first
	byKey       map[string]*list.Element
}

// use returns the file under key, or nil, and marks it as the latest used.
func (r *recentFiles) use(key string) *file {
	e := r.byKey[key]
	if e == nil {
		return nil
	}
	r.order.MoveToFront(e)
	return e.Value.(*file)
}

// put replaces the file under f's key.
func (r *recentFiles) put(f *file) {
	r.remove(f.key)
	if f.private || f.size() > r.limit {
		return
	}
	if r.byKey == nil {
		r.byKey = map[string]*list.Element{}
	}
	r.byKey[f.key] = r.order.PushFront(f)
	r.size += f.size()
	r.setLimit(r.limit)
}

func (r *recentFiles) remove(key string) {
	if e := r.byKey[key]; e != nil {
		r.size -= r.order.Remove(e).(*file).size()
		delete(r.byKey, key)
	}
}

// setLimit drops the files least recently used until the rest fit in limit bytes.
func (r *recentFiles) setLimit(limit int) {
	r.limit = max(limit, 0)
	for r.size > r.limit {
		r.remove(r.order.Back().Value.(*file).key)
	}
}
