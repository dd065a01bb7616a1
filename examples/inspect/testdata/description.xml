<?xml version="1.0" encoding="UTF-8"?>
<root xmlns="urn:schemas-upnp-org:device-1-0" configId="7">
  <specVersion><major>1</major><minor>1</minor></specVersion>
  <device>
    <deviceType>urn:schemas-upnp-org:device:Basic:1</deviceType>
    <friendlyName>Télé</friendlyName>
    <manufacturer>Example</manufacturer>
    <modelName>One</modelName>
    <UDN>uuid:0b7a1c52-3e1f-4d55-9a60-5f2c8e7d4b11</UDN>
    <iconList><icon><mimetype>image/png</mimetype><width>48</width><height>48</height><depth>24</depth><url>/tv.png</url></icon></iconList>
  </device>
</root>
