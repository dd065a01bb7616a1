<?xml version="1.0" encoding="UTF-8"?>
<UrlList xmlns="http://www.atsc.org/XMLSchemas/iss/iss-tpt-1">
  <TptUrl>http://tv.example/Télé</TptUrl>
  <UrsUrl>http://tv.example/usage</UrsUrl>
</UrlList>
