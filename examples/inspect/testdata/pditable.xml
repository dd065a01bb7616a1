<?xml version="1.0" encoding="UTF-8"?>
<PDITable xmlns="http://www.atsc.org/XMLSchemas/iss/iss-pdi-1" protocolVersion="10" pdiTableId="urn:example:t" pdiTableVersion="1" time="2030-01-02T00:00:00Z">
  <QBA id="urn:example:fan" expire="2031-01-02T00:00:00Z"><Q><QText xml:lang="fr">Télé</QText></Q><A answer="true" time="2030-01-02T00:00:00Z"/></QBA>
</PDITable>
