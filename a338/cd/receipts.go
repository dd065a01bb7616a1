package cd

import (
	"context"
	"slices"
	"sync"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// maxTags bounds each list of tags. It is well above the TV's backlog.
const maxTags = 1024

// untagged is the tag of a message that has none.
var untagged receipt.Tag

// receipts remembers which tables the application has taken.
type receipts struct {
	mu    sync.Mutex
	taken []receipt.Tag
	owed  []receipt.Tag // taken while there was no connection
}

// confirmer returns the hook that confirms tag, or nil if it is no tag.
func (c *Client) confirmer(tag receipt.Tag) func() {
	if tag == untagged {
		return nil
	}
	return func() {
		c.receipts.mu.Lock()
		defer c.receipts.mu.Unlock()
		c.receipts.taken = remember(c.receipts.taken, tag)
		c.sendReceipt(tag)
	}
}

// confirmAgain answers the repeat of a table that was taken, since the first
// receipt may have been lost.
func (c *Client) confirmAgain(tag receipt.Tag) {
	c.receipts.mu.Lock()
	defer c.receipts.mu.Unlock()
	if tag != untagged && slices.Contains(c.receipts.taken, tag) {
		c.sendReceipt(tag)
	}
}

// sendReceipt queues a receipt and never blocks. The caller holds receipts.mu.
func (c *Client) sendReceipt(tag receipt.Tag) {
	n, err := jsonrpc.NewNotification(receipt.Method, tag)
	if err != nil || c.link.Load().conn.Send(n) != nil {
		c.receipts.owed = remember(c.receipts.owed, tag)
	}
}

// sendOwedReceipts sends on a new link the receipts that found none. The caller
// has the turn.
func (c *Client) sendOwedReceipts(ctx context.Context, l *link) error {
	c.receipts.mu.Lock()
	owing := len(c.receipts.owed) > 0
	c.receipts.mu.Unlock()

	// A receipt counts only after a subscription with launchParams, and the
	// stream that would make one may be closed by now.
	alerts := topic{msgType: a338.MsgAlertingChange}
	if _, held := l.held[alerts]; owing && !held && c.launch.needs(alerts) {
		if err := c.subscribe(ctx, l, []topic{alerts}); err != nil && !isFinal(err) {
			return err
		}
	}

	c.receipts.mu.Lock()
	defer c.receipts.mu.Unlock()
	owed := c.receipts.owed
	c.receipts.owed = nil
	for _, tag := range owed {
		c.sendReceipt(tag)
	}
	return nil
}

// remember adds tag to tags, if it is not there, and drops the oldest past maxTags.
func remember(tags []receipt.Tag, tag receipt.Tag) []receipt.Tag {
	if slices.Contains(tags, tag) {
		return tags
	}
	return append(tags[max(0, len(tags)+1-maxTags):], tag)
}

// seenTags holds the highest tag that a stream has had from each run of the TV.
type seenTags []receipt.Tag

// add reports whether a message with tag is new, as an untagged one always is.
func (s *seenTags) add(tag receipt.Tag) bool {
	if tag == untagged {
		return true
	}
	if slices.ContainsFunc(*s, func(had receipt.Tag) bool { return had.Run == tag.Run && had.Serial >= tag.Serial }) {
		return false
	}
	*s = remember(slices.DeleteFunc(*s, func(had receipt.Tag) bool { return had.Run == tag.Run }), tag)
	return true
}

// last returns the tag that was last new.
func (s *seenTags) last() receipt.Tag {
	if len(*s) == 0 {
		return untagged
	}
	return (*s)[len(*s)-1]
}

// forget makes tag new again, if it is the highest of its run.
func (s *seenTags) forget(tag receipt.Tag) {
	switch i := slices.Index(*s, tag); {
	case i < 0:
	case tag.Serial == 0:
		*s = slices.Delete(*s, i, i+1)
	default:
		(*s)[i].Serial--
	}
}
