package script

import (
	"context"
	"strings"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

// addReceiverMethods adds those that describe the receiver and its channel.
func (b *Binding) addReceiverMethods() {
	b.methods["getSettings"] = b.getSettings
	b.methods["getChannel"] = b.getChannel
}

func (b *Binding) getSettings(context.Context, *run, []byte) (any, error) {
	var s Settings
	if b.cfg.Settings != nil {
		s = b.cfg.Settings()
	}
	return map[string]string{
		"preferredAudioLanguage":    strings.Join(s.AudioLanguages, ","),
		"preferredSubtitleLanguage": strings.Join(s.SubtitleLanguages, ","),
		"preferredUILanguage":       strings.Join(s.UILanguages, ","),
		"countryID":                 s.Country,
	}, nil
}

// A channelInfo is a Channel object. It leaves out what is not known.
type channelInfo struct {
	CCID     string `json:"ccid,omitempty"`
	Name     string `json:"name,omitempty"`
	TSID     uint16 `json:"tsid,omitempty"`
	SourceID uint16 `json:"sourceID,omitempty"`
}

func (b *Binding) getChannel(_ context.Context, r *run, _ []byte) (any, error) {
	var info *channelInfo // a UDO belongs to no channel, and is not told what is watched
	if r.App.Kind != lifecycle.UDO {
		var c Channel
		if b.cfg.Channel != nil {
			c = b.cfg.Channel()
		}
		info = &channelInfo{Name: c.Name, TSID: c.TSID, SourceID: c.SourceID}
		if number := b.engine.Channel(); number != (a105.Channel{}) {
			info.CCID = "ccid:" + number.String()
		}
	}
	return info, nil
}
