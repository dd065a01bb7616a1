<?xml version="1.0" encoding="UTF-8"?>
<uilist xmlns="urn:schemas-upnp-org:remoteui:uilist-1-0">
  <ui>
    <uiID>quiz</uiID><name>Télé</name><fork>true</fork><lifetime>60</lifetime>
    <protocol shortName="CE-HTML-1.0"><uri>http://tv.example/quiz</uri></protocol>
  </ui>
</uilist>
