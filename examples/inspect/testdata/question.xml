<?xml version="1.0" encoding="UTF-8"?>
<QIAD xmlns="http://www.atsc.org/XMLSchemas/iss/iss-pdi-1" protocolVersion="10">
  <QIA id="urn:example:hours"><Q loEnd="0" hiEnd="24"><QText xml:lang="fr">Télé</QText></Q><A answer="3" time="2030-01-02T00:00:00Z"/></QIA>
</QIAD>
