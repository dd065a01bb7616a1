<?xml version="1.0" encoding="UTF-8"?>
<AMT xmlns="http://www.atsc.org/XMLSchemas/iss/iss-tpt-1" segmentId="tv.example/quiz" beginMT="1000" note="Télé">
  <Activation targetTDO="1" targetEvent="2" targetData="1" startTime="1500" endTime="9000"/>
</AMT>
