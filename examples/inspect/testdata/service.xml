<?xml version="1.0" encoding="UTF-8"?>
<Service xmlns="urn:oma:xml:bcast:sg:fragments:1.1" id="s" version="1" validFrom="4000000000">
  <ServiceType>228</ServiceType>
  <Name text="Télé" xml:lang="fr"/>
  <Description text="News" xml:lang="en"/>
  <PrivateExt><ATSC3ServiceExtension><MajorChannelNum>7</MajorChannelNum><MinorChannelNum>1</MinorChannelNum></ATSC3ServiceExtension></PrivateExt>
</Service>
