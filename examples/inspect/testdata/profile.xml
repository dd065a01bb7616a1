<?xml version="1.0" encoding="UTF-8"?>
<deviceprofile xmlns="urn:schemas-upnp-org:remoteui:devprofile-1-0">
  <maxHoldUI>2</maxHoldUI>
  <protocol shortName="CE-HTML-1.0"><protocolInfo>Télé</protocolInfo></protocol>
</deviceprofile>
