<?xml version="1.0" encoding="UTF-8"?>
<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">
  <AEA aeaId="demo-flood-1" issuer="DEMO-TV" audience="public" aeaType="alert" priority="3">
    <Header effective="2026-01-01T00:00:00-00:00" expires="2099-01-01T00:00:00-00:00">
      <EventCode type="SAME">FFW</EventCode>
      <EventDesc xml:lang="en">Flash Flood Warning</EventDesc>
      <EventDesc xml:lang="es">Aviso de inundación repentina</EventDesc>
      <Location type="FIPS">999999</Location>
    </Header>
    <AEAText xml:lang="en">This is a demonstration. The river is rising fast: move to higher ground now.</AEAText>
    <AEAText xml:lang="es">Esto es una demostración. El río crece deprisa: vaya ya a un lugar más alto.</AEAText>
  </AEA>
</AEAT>
