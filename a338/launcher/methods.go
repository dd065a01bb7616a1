package launcher

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// maxWaitingCalls is half of the calls that a connection runs side by side by
// default, so that waiting launches never hold up other methods.
const maxWaitingCalls = 32

// Register adds [a338.MethodQueryCompanions] and [a338.MethodLaunch] to mux.
// They are for the broadcaster application (A/338 5.8): do not serve mux to the
// home network. While 32 launches wait, another fails with [a338.ErrLaunchFailed].
func (m *Manager) Register(mux *jsonrpc.Mux) {
	waiting := make(chan struct{}, maxWaitingCalls)
	mux.Handle(a338.MethodQueryCompanions, jsonrpc.Func(m.companions))
	mux.Handle(a338.MethodLaunch, func(ctx context.Context, params json.RawMessage) (any, error) {
		var r a338.LaunchRequest
		if err := json.Unmarshal(params, &r); err != nil {
			return nil, invalidParams(err)
		}
		select {
		case waiting <- struct{}{}:
			defer func() { <-waiting }()
			return struct{}{}, m.wireError(m.Launch(ctx, r.ID, r.Launch))
		default:
			return nil, m.wireError(errors.New("launcher: too many launches are waiting"))
		}
	})
}

// invalidParams tells the caller the cause, as the error's data.
func invalidParams(cause error) error {
	data, _ := json.Marshal(cause.Error()) // A string always encodes.
	return &jsonrpc.Error{Code: jsonrpc.InvalidParams, Message: "Invalid params", Data: data}
}

// wireError logs err and leaves only its code, since the cause tells of the
// home network.
func (m *Manager) wireError(err error) error {
	if err == nil {
		return nil
	}
	m.cfg.Logger.Info("not launched", "err", err)
	code := a338.ErrLaunchFailed
	errors.As(err, &code)
	return code
}

func (m *Manager) companions(ctx context.Context, q a338.CompanionQuery) (a338.Companions, error) {
	var result a338.Companions
	for _, info := range m.Launchers() {
		c := a338.Companion{ID: info.ID, Name: info.Name, OS: info.OS}
		if q.IncludeEndpoints && m.cfg.Endpoints != nil {
			local, remote := m.cfg.Endpoints(ctx, info)
			c.LocalURL, c.RemoteURL = withSlash(local), withSlash(remote)
		}
		result.Launchers = append(result.Launchers, c)
	}
	return result, nil
}

func withSlash(url string) string {
	if url == "" || strings.HasSuffix(url, "/") {
		return url
	}
	return url + "/"
}
