<?xml version="1.0" encoding="UTF-8"?>
<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">
  <AEA aeaId="1" issuer="XBC" audience="public" aeaType="alert" priority="3" wakeup="true">
    <Header effective="2030-01-02T00:00:00Z" expires="2031-01-02T00:00:00Z"/>
    <AEAText xml:lang="fr">Télé</AEAText>
    <LiveMedia bsid="7 8" serviceId="2"/>
  </AEA>
</AEAT>
