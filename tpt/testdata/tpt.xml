<?xml version="1.0" encoding="UTF-8"?>
<TPT xmlns="http://www.atsc.org/XMLSchemas/iss/iss-tpt-1" minorProtocolVersion="2" id="tv.example/quiz" tptVersion="7" expireDate="2030-01-02T03:04:05Z" updatingTime="300" serviceID="0" baseURL="https://tv.example/apps/">
  <Capabilities xmlns="urn:example:nrt"><Code>1</Code></Capabilities>
  <LiveTrigger URL="live" pollPeriod="5"/>
  <TDO appID="1" appType="2" appName="Télé &amp; quiz" globalID="urn:example:quiz" appVersion="0" cookieSpace="16" frequencyOfUse="0" expireDate="2031-01-01T00:00:00Z" testTDO="true" availInternet="false" availBroadcast="false">
    <URL>quiz.js</URL>
    <URL entry="true">quiz.html</URL>
    <Capabilities xmlns="urn:example:nrt"><Code>2</Code></Capabilities>
    <ApplicationBoundary><OriginURL>https://cdn.example</OriginURL></ApplicationBoundary>
    <ContentItem updatesAvail="true" pollPeriod="30" size="16777215" availInternet="false" availBroadcast="false">
      <URL entry="true">scores.json</URL>
      <FilteringCriteria xmlns="http://www.atsc.org/XMLSchemas/iss/iss-pdi-1">fans</FilteringCriteria>
    </ContentItem>
    <Event eventID="2" action="exec" destination="3" diffusion="10">
      <Data dataID="0">Um91bmQgMQ==</Data>
    </Event>
  </TDO>
  <TDO appID="65535">
    <URL>https://other.example/a</URL>
    <Event eventID="0" action="kill"/>
  </TDO>
</TPT>
