package discovery

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

type route struct {
	pattern string
	handler http.Handler
}

// A router is the routes of a host at one moment. A ServeMux cannot forget a
// route, so each change makes a new router.
type router struct {
	intercepts []func(*http.Request) http.Handler
	mux        http.ServeMux
}

// newRouter returns the router of roles and of the user's own routes, or says
// what clashes.
func newRouter(roles []*Role, own []route) (*router, error) {
	if err := checkRoles(roles, own); err != nil {
		return nil, err
	}
	rt := new(router)
	var routes []route
	device := dialDevice(roles)
	for _, r := range roles {
		if r.offer.Intercept != nil {
			rt.intercepts = append(rt.intercepts, r.offer.Intercept)
		}
		for _, prefix := range r.offer.Prefixes {
			routes = append(routes, route{prefix, r.offer.Handler})
		}
		if device != nil && r != device {
			routes = append(routes, r.appRoutes(device.offer.ApplicationPath)...)
		}
	}
	for _, r := range append(routes, own...) {
		if err := rt.add(r); err != nil {
			return nil, err
		}
	}
	return rt, nil
}

// add turns the panic by which a ServeMux refuses a pattern into an error.
func (rt *router) add(r route) (err error) {
	defer func() {
		if refusal := recover(); refusal != nil {
			err = fmt.Errorf("route %q: %v", r.pattern, refusal)
		}
	}()
	rt.mux.Handle(r.pattern, r.handler)
	return nil
}

func (rt *router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// A role joins after the one that it extends, so the later is asked first.
	for _, intercept := range slices.Backward(rt.intercepts) {
		if handler := intercept(r); handler != nil {
			handler.ServeHTTP(w, r)
			return
		}
	}
	rt.mux.ServeHTTP(w, r)
}

// checkRoles finds the clashes that a ServeMux would let pass.
func checkRoles(roles []*Role, own []route) error {
	owners := make(map[string]*Role) // by what only one role may have
	for _, r := range roles {
		var claims []string
		for name := range r.offer.Apps {
			claims = append(claims, fmt.Sprintf("the DIAL application %q", name))
		}
		if root := r.advertisement(ssdp.RootDevice); root != nil {
			claims = append(claims, "the USN "+root.USN)
		}
		if r.advertisesDIAL() {
			claims = append(claims, "a DIAL advertisement")
		}
		for _, claim := range claims {
			if other := owners[claim]; other != nil {
				return fmt.Errorf("roles %q and %q both have %s", other.name, r.name, claim)
			}
			owners[claim] = r
		}
		for _, o := range own {
			if slices.ContainsFunc(r.offer.Prefixes, o.liesUnder) {
				return fmt.Errorf("route %q would hide paths of role %q", o.pattern, r.name)
			}
		}
	}
	return nil
}

// liesUnder reports whether the route's path begins with prefix, which is not the
// root. A ServeMux would prefer such a route to the role that has the prefix.
func (r route) liesUnder(prefix string) bool {
	_, path, _ := strings.Cut(r.pattern, "/")
	return prefix != "/" && strings.HasPrefix("/"+path, prefix)
}

// dialDevice returns the role that is the host's DIAL device, or nil.
func dialDevice(roles []*Role) *Role {
	i := slices.IndexFunc(roles, (*Role).advertisesDIAL)
	if i < 0 {
		i = slices.IndexFunc(roles, func(r *Role) bool { return r.offer.ApplicationPath != "" })
	}
	if i < 0 {
		return nil
	}
	return roles[i]
}

// appRoutes serves the role's DIAL applications under another role's path.
func (r *Role) appRoutes(applicationPath string) []route {
	apps := dial.NewHandler(dial.Config{Prefix: applicationPath, Apps: r.offer.Apps, Access: r.cfg.Access, Logger: r.cfg.Logger})
	var routes []route
	for name := range r.offer.Apps {
		path := applicationPath + "/" + url.PathEscape(name)
		routes = append(routes, route{path, apps}, route{path + "/", apps})
	}
	return routes
}
