<?xml version="1.0" encoding="UTF-8"?>
<OnScreenMessageNotification xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/OSMN/1.0/">
  <KeepScreenClear bsid="3" serviceId="5" notificationDuration="PT30M" kscFlag="false" version="2" note="Télé"/>
</OnScreenMessageNotification>
