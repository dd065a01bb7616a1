<?xml version="1.0" encoding="UTF-8"?>
<AMT xmlns="http://www.atsc.org/XMLSchemas/iss/iss-tpt-1" minorProtocolVersion="1" segmentId="tv.example/quiz" beginMT="1000">
  <Activation targetTDO="1" targetEvent="2" targetData="0" startTime="1500" endTime="9000"/>
  <Activation targetTDO="65535" targetEvent="0" startTime="60000"/>
</AMT>
