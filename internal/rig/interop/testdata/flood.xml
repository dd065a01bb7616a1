<?xml version="1.0" encoding="UTF-8"?>
<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">
  <AEA aeaId="flood-1" issuer="TEST-TV" audience="public" aeaType="alert" priority="3">
    <Header expires="2099-01-01T00:00:00-00:00">
      <EventDesc xml:lang="en">Flash Flood Warning</EventDesc>
    </Header>
    <AEAText xml:lang="en">Move to higher ground &amp; stay there.</AEAText>
    <AEAText xml:lang="es">Diríjase a un lugar más alto.</AEAText>
  </AEA>
</AEAT>
