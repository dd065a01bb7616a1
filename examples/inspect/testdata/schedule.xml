<?xml version="1.0" encoding="UTF-8"?>
<Schedule xmlns="urn:oma:xml:bcast:sg:fragments:1.1" id="Télé" version="1">
  <ServiceReference idRef="s"/>
  <ContentReference idRef="c"><PresentationWindow startTime="4000000000" endTime="4000001800" duration="1800"/></ContentReference>
</Schedule>
