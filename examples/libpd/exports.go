package main

// The functions of pd.h. Cgo declares each export after including that header,
// so the C compiler refuses any difference between the two.

// #include "glue.h"
import "C"

import (
	"log/slog"
	"runtime/debug"
	"sync"
	"unsafe"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
)

var version = sync.OnceValue(func() *C.char {
	if info, ok := debug.ReadBuildInfo(); ok {
		return C.CString(info.Main.Version)
	}
	return C.CString("(unknown)")
})

//export pd_version
func pd_version() *C.const_char { return version() }

//export pd_create
func pd_create(config *C.const_config, handle *C.pd_handle) C.int {
	return guard(func(in *arguments) error {
		if handle == nil {
			return fail(C.PD_ERR_POINTER, "receiver is null")
		}
		*handle = 0
		if config == nil {
			return fail(C.PD_ERR_POINTER, "config is null")
		}
		s := settings{
			name:         in.optionalText("name", config.name),
			manufacturer: in.optionalText("manufacturer", config.manufacturer),
			model:        in.optionalText("model", config.model),
			interfaces:   in.optionalText("interfaces", config.interfaces),
			stateDir:     in.optionalText("state_dir", config.state_dir),
			mediaDir:     in.optionalText("media_dir", config.media_dir),
			log:          logTo(config),
			logLevel:     slog.Level(config.log_level),
		}
		if in.err != nil {
			return in.err
		}
		r, err := start(s)
		if err != nil {
			return fail(C.PD_ERR_SYSTEM, "%v", err)
		}
		*handle = C.pd_handle(receivers.add(r))
		return nil
	})
}

//export pd_destroy
func pd_destroy(handle C.pd_handle) C.int {
	return guard(func(*arguments) error {
		// Any receiver's callback is refused, since two could wait for each other.
		if C.pd_glue_in_log() {
			return fail(C.PD_ERR_CALLBACK, "pd_destroy waits for the log, so a log callback must not call it")
		}
		r := receivers.remove(uint64(handle))
		if r == nil {
			return staleHandle(handle)
		}
		if err := r.close(); err != nil {
			return fail(C.PD_ERR_SYSTEM, "%v", err)
		}
		return nil
	})
}

//export pd_location
func pd_location(handle C.pd_handle, buffer *C.char, size C.size_t) C.int {
	return call(handle, func(r *receiver, _ *arguments) error {
		location := r.host.URL() + pd.DescriptionPath + "\x00"
		if buffer == nil {
			return fail(C.PD_ERR_POINTER, "buffer is null")
		}
		if size < C.size_t(len(location)) {
			return fail(C.PD_ERR_LENGTH, "buffer has %d bytes, and the location needs %d", size, len(location))
		}
		copy(unsafe.Slice((*byte)(unsafe.Pointer(buffer)), len(location)), location)
		return nil
	})
}

//export pd_set_service
func pd_set_service(handle C.pd_handle, uri *C.const_char) C.int {
	return call(handle, func(r *receiver, in *arguments) error {
		service := in.text("uri", uri)
		if in.err == nil {
			r.tv.SetService(service)
		}
		return in.err
	})
}

//export pd_set_clock
func pd_set_clock(handle C.pd_handle, unixMS C.int64_t) C.int {
	return call(handle, func(r *receiver, in *arguments) error {
		t := in.time("unix_ms", unixMS)
		if in.err == nil {
			r.tv.SetClock(t)
		}
		return in.err
	})
}

//export pd_set_playback
func pd_set_playback(handle C.pd_handle, playback *C.const_playback) C.int {
	return call(handle, func(r *receiver, in *arguments) error {
		if playback == nil {
			return fail(C.PD_ERR_POINTER, "playback is null")
		}
		p := pd.Playback{
			State:     a338.PlaybackState(in.between("state", C.int64_t(playback.state), C.PD_IDLE, C.PD_ENCRYPTED)),
			Rate:      float64(playback.rate),
			Position:  in.duration("position_ms", playback.position_ms),
			StartDate: in.time("start_unix_ms", playback.start_unix_ms),
		}
		if in.err != nil {
			return in.err
		}
		return r.tv.SetPlayback(p)
	})
}

//export pd_publish_lls
func pd_publish_lls(handle C.pd_handle, table *C.const_void, size C.size_t) C.int {
	return call(handle, func(r *receiver, in *arguments) error {
		data := in.bytes("table", unsafe.Pointer(table), size, C.PD_MAX_LLS)
		if in.err != nil {
			return in.err
		}
		return r.tv.PublishLLS(data)
	})
}

//export pd_clear_alerts
func pd_clear_alerts(handle C.pd_handle) C.int {
	return call(handle, func(r *receiver, _ *arguments) error {
		r.tv.ClearAlerts()
		return nil
	})
}

//export pd_load_guide
func pd_load_guide(handle C.pd_handle, unit *C.const_void, size C.size_t) C.int {
	return call(handle, func(r *receiver, in *arguments) error {
		data := in.bytes("unit", unsafe.Pointer(unit), size, C.PD_MAX_GUIDE)
		if in.err != nil {
			return in.err
		}
		return r.tv.LoadGuide(data)
	})
}

//export pd_prune_guide
func pd_prune_guide(handle C.pd_handle) C.int {
	return call(handle, func(r *receiver, _ *arguments) error { return r.tv.PruneGuide(r.tv.Clock()) })
}

//export pd_publish_event
func pd_publish_event(handle C.pd_handle, event *C.const_event) C.int {
	return call(handle, func(r *receiver, in *arguments) error {
		if event == nil {
			return fail(C.PD_ERR_POINTER, "event is null")
		}
		e := a338.Event{
			Scheme:   in.text("scheme", event.scheme),
			Value:    in.optionalText("value", event.value),
			Time:     in.duration("time_ms", event.time_ms),
			Duration: in.duration("duration_ms", event.duration_ms),
		}
		if event.has_id != 0 {
			e.ID = new(uint32(event.id))
		}
		if event.size > 0 {
			e.Data = in.bytes("data", event.data, event.size, C.PD_MAX_EVENT)
		}
		if in.err != nil {
			return in.err
		}
		return r.tv.PublishEvent(e)
	})
}
