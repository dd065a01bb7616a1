<?xml version="1.0" encoding="UTF-8"?>
<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">
  <AEA aeaId="flood-2" issuer="TEST-TV" audience="public" aeaType="alert" priority="3">
    <Header expires="2099-01-01T00:00:00Z">
      <EventDesc xml:lang="en">Flash Flood Warning</EventDesc>
      <EventDesc xml:lang="es">Aviso de inundación</EventDesc>
    </Header>
    <AEAText xml:lang="en">The river is rising fast. Move to higher ground now.</AEAText>
    <AEAText xml:lang="es">El río crece deprisa. Vaya ya a un lugar más alto.</AEAText>
    <Media url="map.svg" contentType="image/svg+xml" mediaDesc="The area at risk"/>
  </AEA>
</AEAT>
