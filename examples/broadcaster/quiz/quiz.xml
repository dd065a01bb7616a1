<TPT majorProtocolVersion="1" id="127.0.0.1:8105/quiz" tptVersion="1" baseURL="http://127.0.0.1:8105/app/">
  <TDO appID="1" appName="River quiz">
    <URL entry="true">tv.html</URL>
    <URL>tv.js</URL>
    <URL>lines.js</URL>
    <URL>quiz.css</URL>
    <ContentItem><URL>rounds.json</URL></ContentItem>
    <Event eventID="1" action="prep"/>
    <!-- Ask a question. The data is one byte: its index in rounds.json. -->
    <Event eventID="2" action="exec" destination="1">
      <Data dataID="1">AA==</Data>
      <Data dataID="2">AQ==</Data>
      <Data dataID="3">Ag==</Data>
    </Event>
    <!-- Show the right answer. -->
    <Event eventID="3" action="exec" destination="1"/>
    <Event eventID="4" action="susp"/>
    <Event eventID="5" action="kill"/>
  </TDO>
</TPT>
