<?xml version="1.0" encoding="UTF-8"?>
<Contents xmlns="http://www.atsc.org/XMLSchemas/iss/iss-cadd-1">
  <ContentItem>
    <Title>Télé</Title>
    <ContentURL MIMEType="video/mp4">http://tv.example/2.mp4</ContentURL>
    <Expiration>2030-01-02T00:00:00Z</Expiration>
  </ContentItem>
</Contents>
