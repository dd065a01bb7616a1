<?xml version="1.0" encoding="UTF-8"?>
<scpd xmlns="urn:schemas-upnp-org:service-1-0">
  <specVersion><major>1</major><minor>0</minor></specVersion>
  <actionList><action><name>GetTitle</name><argumentList>
    <argument><name>Title</name><direction>out</direction><relatedStateVariable>Title</relatedStateVariable></argument>
  </argumentList></action></actionList>
  <serviceStateTable>
    <stateVariable sendEvents="false"><name>Title</name><dataType>string</dataType><defaultValue>Télé</defaultValue></stateVariable>
  </serviceStateTable>
</scpd>
