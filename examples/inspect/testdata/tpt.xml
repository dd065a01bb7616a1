<?xml version="1.0" encoding="UTF-8"?>
<TPT xmlns="http://www.atsc.org/XMLSchemas/iss/iss-tpt-1" id="tv.example/quiz" tptVersion="7" expireDate="2030-01-02T00:00:00Z">
  <Capabilities xmlns="urn:example:nrt"><Code>1</Code></Capabilities>
  <TDO appID="1" appName="Télé quiz" testTDO="true" availBroadcast="false">
    <URL entry="true">https://tv.example/quiz.html</URL>
    <Event eventID="2" action="exec"><Data dataID="1">Um91bmQgMSBvZiB0aGUgcXVpeg==</Data></Event>
  </TDO>
</TPT>
