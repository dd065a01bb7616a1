<?xml version="1.0" encoding="UTF-8"?>
<Content xmlns="urn:oma:xml:bcast:sg:fragments:1.1" id="c" version="1">
  <ServiceReference idRef="s"/>
  <Name text="Télé" xml:lang="fr"/>
  <Description text="News" xml:lang="en"/>
  <StartTime>2030-01-02T00:00:00Z</StartTime>
  <Length>PT30M</Length>
  <Genre href="urn:example:news"/>
</Content>
