<?xml version="1.0" encoding="UTF-8"?>
<LinkMetadata xmlns="http://www.atsc.org/XMLSchemas/iss/iss-misc-1" url="http://xbc.example/recipes" title="Crème brûlée" majChanNum="7" minChanNum="1" channelName="XBC" programName="Supper" expiration="2999-01-01T00:00:00Z">
  <Icon source="http://xbc.example/pan.png" width="64" height="48"/>
</LinkMetadata>
