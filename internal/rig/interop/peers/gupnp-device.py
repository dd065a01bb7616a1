"""A GUPnP device on loopback, described in ../testdata/gupnp.

Its one service is a scoreboard. It prints "ready" once it is advertised.
"""

from ctypes import CDLL, CFUNCTYPE, c_char_p, c_size_t, c_void_p
from pathlib import Path

import gi

gi.require_version("GUPnP", "1.6")
from gi.repository import GLib, GObject, GUPnP

from gupnp_loopback import new_context

state = {"Score": "0", "Leader": "nobody"}


def award(service, action):
    player, points = action.get_values(["Player", "Points"], [GObject.TYPE_STRING, GObject.TYPE_INT])
    if points < 0:
        action.return_error(701, "Points cannot be taken away")
        return
    state.update(Score=str(int(state["Score"]) + points), Leader=player)
    action.set_value("Total", state["Score"])
    action.set_value("Leader", player)
    action.return_success()
    service.freeze_notify()
    for name, text in state.items():
        service.notify_value(name, text)
    service.thaw_notify()


# query-variable passes a GValue that has no type yet, which PyGObject cannot
# wrap, so this one signal is handled through the C API.
gobject = CDLL("libgobject-2.0.so.0")


@CFUNCTYPE(None, c_void_p, c_char_p, c_void_p, c_void_p)
def query(_service, name, value, _data):
    gobject.g_value_init(c_void_p(value), c_size_t(hash(GObject.TYPE_STRING)))
    gobject.g_value_set_string(c_void_p(value), state[name.decode()].encode())


context = new_context()
folder = Path(__file__).resolve().parent.parent / "testdata" / "gupnp"
device = GUPnP.RootDevice.new(context, "device.xml", str(folder))
service = device.get_service("urn:example-com:service:Scoreboard:2")
service.connect("action-invoked::Award", award)
gobject.g_signal_connect_data(c_void_p(hash(service)), b"query-variable", query, None, None, 0)


def advertise(_, result):
    service.introspect_finish(result)
    device.set_available(True)
    print("ready", flush=True)


# GUPnP can send a first event only after it has read its own SCPD.
service.introspect_async(None, advertise)
GLib.MainLoop().run()
