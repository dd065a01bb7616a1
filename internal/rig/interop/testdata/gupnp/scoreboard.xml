<?xml version="1.0" encoding="utf-8"?>
<scpd xmlns="urn:schemas-upnp-org:service-1-0">
  <specVersion><major>1</major><minor>0</minor></specVersion>
  <actionList>
    <action>
      <name>Award</name>
      <argumentList>
        <argument><name>Player</name><direction>in</direction><relatedStateVariable>Leader</relatedStateVariable></argument>
        <argument><name>Points</name><direction>in</direction><relatedStateVariable>Score</relatedStateVariable></argument>
        <argument><name>Total</name><direction>out</direction><relatedStateVariable>Score</relatedStateVariable></argument>
        <argument><name>Leader</name><direction>out</direction><relatedStateVariable>Leader</relatedStateVariable></argument>
      </argumentList>
    </action>
  </actionList>
  <serviceStateTable>
    <stateVariable sendEvents="yes"><name>Score</name><dataType>i4</dataType></stateVariable>
    <stateVariable sendEvents="yes"><name>Leader</name><dataType>string</dataType></stateVariable>
  </serviceStateTable>
</scpd>
