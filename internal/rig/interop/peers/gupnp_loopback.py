"""The GUPnP context that both GUPnP peers use."""

import gi

gi.require_version("GSSDP", "1.6")
gi.require_version("GUPnP", "1.6")
from gi.repository import Gio, GLib, GSSDP, GUPnP


def new_context(tries=10):
    """Returns a context on loopback.

    GUPnP picks a free UDP port and then needs the TCP port of that number,
    which may be taken, so this tries again.
    """
    address = Gio.InetAddress.new_from_string("127.0.0.1")
    try:
        return GUPnP.Context.new_full("lo", address, 0, GSSDP.UDAVersion.VERSION_1_0)
    except GLib.Error:
        if tries == 1:
            raise
        return new_context(tries - 1)
