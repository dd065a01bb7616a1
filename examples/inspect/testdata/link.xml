<?xml version="1.0" encoding="UTF-8"?>
<LinkMetadata xmlns="http://www.atsc.org/XMLSchemas/iss/iss-misc-1" url="http://tv.example/quiz" title="Télé quiz" majChanNum="7" minChanNum="1" expiration="2030-01-02T00:00:00Z">
  <Icon source="quiz.png" width="64" height="48"/>
</LinkMetadata>
