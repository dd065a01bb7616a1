<?xml version="1.0" encoding="UTF-8"?>
<Contents xmlns="http://www.atsc.org/XMLSchemas/iss/iss-cadd-1">
  <ContentItem>
    <Title>Café, part 2</Title>
    <ContentURL Size="1000" MIMEType="video/mp4">http://xbc.example/2.mp4</ContentURL>
    <Expiration>2027-03-01T12:00:00-05:00</Expiration>
  </ContentItem>
</Contents>
