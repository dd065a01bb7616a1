package dvbcss

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/httpurl"
)

const (
	serviceID = "urn:upnp-org:serviceId:ApplicationManagement"

	// wildcard stands for every ID, every field or any target.
	wildcard = "*"

	fieldFriendlyName     = "friendlyName"
	supportedTargetFields = fieldFriendlyName + "," + fieldProtocolName
)

var (
	errUnknownApp  = &upnp.Fault{Code: 701, Description: "No such application"}
	errCannotStop  = &upnp.Fault{Code: 710, Description: "The application cannot be stopped"}
	errCannotStart = &upnp.Fault{Code: upnp.ErrActionFailed.Code, Description: "The application cannot be started"}
)

// The arguments of the actions.
type (
	appIDArgs   struct{ AppIDs string }
	appInfoArgs struct{ AppInfo string }
	targetArgs  struct{ Target, TargetFields string }
	statusArgs  struct {
		RunningStatus string `upnp:",var=A_ARG_TYPE_AppInfo"`
	}
	connectionArgs struct {
		ConnectionInfo string `upnp:",var=A_ARG_TYPE_AppInfo"`
	}
	startByIDArgs struct {
		AppID           string `upnp:",var=A_ARG_TYPE_AppIDs"`
		StartParameters string `upnp:",var=A_ARG_TYPE_Parameters"`
	}
	startByURIArgs struct {
		StartURI        string `upnp:",var=A_ARG_TYPE_URI"`
		AppInfo         string
		StartParameters string `upnp:",var=A_ARG_TYPE_Parameters"`
	}
	startedArgs struct {
		AppID string `upnp:",var=A_ARG_TYPE_AppIDs"`
	}
	stoppedArgs struct {
		StoppedAppIDs string `upnp:",var=A_ARG_TYPE_AppIDs"`
	}
)

// newAppService declares ApplicationManagement:1 over CSS-CII and own.
func newAppService(own []App) (*upnp.LocalService, *appTable, error) {
	svc := upnp.NewService(ServiceType, serviceID)
	t, err := newAppTable(svc, own)
	if err != nil {
		return nil, nil, err
	}
	// No action or event carries AppInfoList, so it is declared and never set.
	upnp.NewVariable(svc, "AppInfoList", "", upnp.VariableConfig{})
	upnp.NewVariable(svc, "SupportedTargetFields", supportedTargetFields, upnp.VariableConfig{})

	upnp.Handle(svc, "GetAppInfoByIDs", t.getAppInfoByIDs)
	upnp.Handle(svc, "GetSupportedTargetFields", func(context.Context, struct{}) (out struct{ SupportedTargetFields string }, _ error) {
		out.SupportedTargetFields = supportedTargetFields
		return out, nil
	})
	upnp.Handle(svc, "GetAppIDList", t.getAppIDList)
	upnp.Handle(svc, "GetRunningAppList", func(context.Context, struct{}) (out struct{ RunningAppList string }, _ error) {
		out.RunningAppList = t.running.Get()
		return out, nil
	})
	upnp.Handle(svc, "GetRunningStatus", t.getRunningStatus)
	upnp.Handle(svc, "StartAppByID", t.startAppByID)
	upnp.Handle(svc, "StartAppByURI", t.startAppByURI)
	upnp.Handle(svc, "StopApp", t.stopApp)
	upnp.Handle(svc, "GetAppConnectionInfo", t.getAppConnectionInfo)

	// A search calls these two to learn the CII endpoint (TS 103 286-3 4.5).
	svc.MarkDiscovery("GetAppIDList", "GetAppInfoByIDs")
	return svc, t, nil
}

func (t *appTable) getAppInfoByIDs(ctx context.Context, in appIDArgs) (appInfoArgs, error) {
	doc, err := t.document(ctx, in.AppIDs)
	return appInfoArgs{doc}, err
}

func (t *appTable) getRunningStatus(ctx context.Context, in appIDArgs) (statusArgs, error) {
	doc, err := t.document(ctx, in.AppIDs)
	return statusArgs{doc}, err
}

func (t *appTable) getAppConnectionInfo(ctx context.Context, in appIDArgs) (connectionArgs, error) {
	doc, err := t.document(ctx, in.AppIDs)
	return connectionArgs{doc}, err
}

// document describes the applications in a list of IDs to an action's caller.
func (t *appTable) document(ctx context.Context, ids string) (string, error) {
	apps, err := t.lookUp(ids)
	if err != nil {
		return "", err
	}
	doc, err := t.describe(apps, httpurl.WebSocketBase(upnp.Caller(ctx))).Marshal()
	return string(doc), err
}

// getAppIDList finds Target, in any case, anywhere in one of the fields.
func (t *appTable) getAppIDList(_ context.Context, in targetArgs) (appIDArgs, error) {
	var byName, byProtocol bool
	for field := range listItems(cmp.Or(strings.TrimSpace(in.TargetFields), wildcard)) {
		switch field {
		case wildcard:
			byName, byProtocol = true, true
		case fieldFriendlyName:
			byName = true
		case fieldProtocolName:
			byProtocol = true
		default:
			return appIDArgs{}, upnp.ErrValueInvalid
		}
	}
	target := strings.ToLower(strings.TrimSpace(in.Target))
	matches := func(text string) bool { return target == wildcard || strings.Contains(strings.ToLower(text), target) }
	return appIDArgs{joinIDs(t.apps, func(app *listedApp) bool {
		return byName && matches(app.Info.Name) ||
			byProtocol && slices.ContainsFunc(app.Info.Endpoints, func(e Endpoint) bool { return matches(e.ProtocolName) })
	})}, nil
}

func (t *appTable) startAppByID(ctx context.Context, in startByIDArgs) (struct{}, error) {
	return struct{}{}, t.start(ctx, t.byID[strings.TrimSpace(in.AppID)], in.StartParameters)
}

// startAppByURI starts only what the receiver lists, so AppInfo has no use.
func (t *appTable) startAppByURI(ctx context.Context, in startByURIArgs) (startedArgs, error) {
	uri := strings.TrimSpace(in.StartURI)
	for _, app := range t.apps {
		if uri != "" && app.URI == uri {
			return startedArgs{app.Info.ID}, t.start(ctx, app, in.StartParameters)
		}
	}
	return startedArgs{}, errUnknownApp
}

// stopApp stops what it can. A fault has no outputs, so it is sent only if
// nothing was stopped; otherwise StoppedAppIDs tells which were.
func (t *appTable) stopApp(ctx context.Context, in appIDArgs) (stoppedArgs, error) {
	// Naming CSS-CII is always this fault (TS 103 286-3 clause 5).
	for id := range listItems(in.AppIDs) {
		if id == ciiAppID {
			return stoppedArgs{}, errCannotStop
		}
	}
	apps, err := t.lookUp(in.AppIDs)
	if err != nil {
		return stoppedArgs{}, err
	}
	var first error
	stopped := joinIDs(apps, func(app *listedApp) bool {
		err := t.stop(ctx, app)
		first = cmp.Or(first, err)
		return err == nil
	})
	if stopped == "" {
		return stoppedArgs{}, first
	}
	return stoppedArgs{stopped}, nil
}

// listItems yields the items of a comma-separated list, trimmed.
func listItems(list string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for item := range strings.SplitSeq(list, ",") {
			item = strings.TrimSpace(item)
			if item != "" && !yield(item) {
				return
			}
		}
	}
}
