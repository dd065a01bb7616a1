"""A GUPnP control point on loopback: gupnp-client.py SERVICE_TYPE

It finds the service, prints "location: URL", then obeys its standard input,
where each line is a JSON array:

    ["call", ACTION, ["ARGUMENT=TEXT"...], [RESULT...]]
        prints "RESULT: TEXT" for each result and "done: ACTION",
        or "fault: CODE DESCRIPTION"
    ["subscribe", VARIABLE...]
        prints "event VARIABLE: TEXT" for each value that arrives
    ["introspect"]
        prints "actions: NAME..." and "evented: NAME...", sorted

Line breaks in a text are printed as spaces.
"""

import json
import sys
import threading

import gi

gi.require_version("GUPnP", "1.6")
from gi.repository import GLib, GObject, GUPnP

from gupnp_loopback import new_context


def show(name, text):
    print(f"{name}:", " ".join(str(text).splitlines()), flush=True)


def call(proxy, name, inputs, results):
    arguments = dict(pair.split("=", 1) for pair in inputs)
    values = [GObject.Value(str, text) for text in arguments.values()]
    action = GUPnP.ServiceProxyAction.new_from_list(name, list(arguments), values)
    try:
        proxy.call_action(action, None)
        _, texts = action.get_result_list(results, [GObject.TYPE_STRING] * len(results))
    except GLib.Error as error:
        show("fault", f"{error.code} {error.message}")
        return
    for result, text in zip(results, texts):
        show(result, text)
    show("done", name)


def subscribe(proxy, *variables):
    for variable in variables:
        proxy.add_notify(variable, str, lambda _, name, text: show(f"event {name}", text))
    proxy.connect("subscription-lost", lambda _, error: show("lost", error))
    proxy.set_subscribed(True)


def introspect(proxy):
    def done(_, result):
        scpd = proxy.introspect_finish(result)
        show("actions", " ".join(sorted(scpd.list_action_names())))
        evented = (v.name for v in scpd.list_state_variables() if v.send_events)
        show("evented", " ".join(sorted(evented)))

    proxy.introspect_async(None, done)


def obey(proxy):
    commands = {"call": call, "subscribe": subscribe, "introspect": introspect}
    for line in sys.stdin:
        command, *arguments = json.loads(line)
        GLib.idle_add(commands[command], proxy, *arguments)


def found(control_point, proxy):
    control_point.disconnect_by_func(found)
    show("location", proxy.get_location())
    threading.Thread(target=obey, args=(proxy,), daemon=True).start()


context = new_context()
control_point = GUPnP.ControlPoint.new(context, sys.argv[1])
control_point.connect("service-proxy-available", found)
control_point.set_active(True)
GLib.MainLoop().run()
