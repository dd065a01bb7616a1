<?xml version="1.0" encoding="UTF-8"?>
<CDM xmlns="http://www.atsc.org/XMLSchemas/iss/iss-cdm-1" protocolVersion="00">
  <AVChannel channelNum="1C01" serviceType="2">
    <ViewInterval startTime="2030-01-02T00:00:00Z" endTime="2031-01-02T00:00:00Z" usageType="1" timeShift="true" viewStartTime="2030-01-02T00:00:00Z" viewEndTime="2031-01-02T00:00:00Z">
      <DOInterval doId="Télé" startTime="2030-01-02T00:00:00Z" endTime="2031-01-02T00:00:00Z"/>
    </ViewInterval>
  </AVChannel>
</CDM>
