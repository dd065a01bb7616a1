<?xml version="1.0" encoding="UTF-8"?>
<UrlList xmlns="http://www.atsc.org/XMLSchemas/iss/iss-tpt-1">
  <TptUrl>http://tv.example/b</TptUrl>
  <TptUrl>http://tv.example/a</TptUrl>
  <NrtSignalingUrl>http://tv.example/nrt</NrtSignalingUrl>
  <UrsUrl>http://tv.example/urs</UrsUrl>
  <PdiUrl>http://tv.example/pdi</PdiUrl>
</UrlList>
