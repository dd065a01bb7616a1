<TPT majorProtocolVersion="1" id="example.com/quiz" tptVersion="1" baseURL="https://example.com/quiz/">
  <TDO appID="1" appName="River quiz">
    <URL entry="true">index.html</URL>
    <Event eventID="1" action="exec" destination="2">
      <Data dataID="1">V2hpY2ggcml2ZXIgaXMgdGhlIGxvbmdlc3Q/</Data>
    </Event>
  </TDO>
</TPT>
