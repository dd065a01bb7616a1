<?xml version="1.0" encoding="utf-8"?>
<root xmlns="urn:schemas-upnp-org:device-1-0">
  <specVersion><major>1</major><minor>0</minor></specVersion>
  <device>
    <deviceType>urn:example-com:device:Quiz:1</deviceType>
    <friendlyName>GUPnP quiz</friendlyName>
    <manufacturer>Example</manufacturer>
    <modelName>Quiz</modelName>
    <UDN>uuid:5b0c7d52-93e1-4a47-8f06-2c1d9e7a3b64</UDN>
    <serviceList>
      <service>
        <serviceType>urn:example-com:service:Scoreboard:2</serviceType>
        <serviceId>urn:example-com:serviceId:Scoreboard</serviceId>
        <SCPDURL>/scoreboard.xml</SCPDURL>
        <controlURL>/scoreboard/control</controlURL>
        <eventSubURL>/scoreboard/events</eventSubURL>
      </service>
    </serviceList>
  </device>
</root>
