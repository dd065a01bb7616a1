<?xml version="1.0" encoding="UTF-8"?>
<propertyset xmlns="urn:schemas-upnp-org:event-1-0">
  <property><Title>Télé</Title></property>
  <property><Volume>12</Volume></property>
</propertyset>
