package links

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/fetch"
)

const (
	maxIcon     = 1 << 20
	iconTimeout = 30 * time.Second
)

// FetchIcon downloads one of a link's icons, of at most 1 MiB, within 30 seconds.
// The media type is judged from the bytes. Only a raster image is accepted, since
// SVG or HTML could run a script in the receiver's menu.
func (l *List) FetchIcon(ctx context.Context, link Link, icon Icon) (image []byte, mediaType string, err error) {
	source, err := url.Parse(link.URL)
	if err == nil {
		source, err = source.Parse(icon.Source)
	}
	if err != nil {
		return nil, "", fmt.Errorf("links: icon: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, iconTimeout)
	defer cancel()
	image, err = l.web.get(ctx, source.String(), maxIcon)
	if errors.Is(err, fetch.ErrTooLarge) {
		return nil, "", fmt.Errorf("links: icon: it is larger than %d bytes", maxIcon)
	} else if err != nil {
		return nil, "", fmt.Errorf("links: icon: %w", err)
	}
	mediaType = http.DetectContentType(image)
	if !strings.HasPrefix(mediaType, "image/") {
		return nil, "", fmt.Errorf("links: icon: it is %s, not a raster image", mediaType)
	}
	return image, mediaType, nil
}
