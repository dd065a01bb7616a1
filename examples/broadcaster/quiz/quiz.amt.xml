<AMT majorProtocolVersion="1" segmentId="127.0.0.1:8105/quiz">
  <Activation targetTDO="1" targetEvent="1" startTime="0"/>
  <Activation targetTDO="1" targetEvent="2" targetData="1" startTime="1000"/>
  <Activation targetTDO="1" targetEvent="3" startTime="25000"/>
  <Activation targetTDO="1" targetEvent="2" targetData="2" startTime="30000"/>
  <Activation targetTDO="1" targetEvent="3" startTime="45000"/>
  <Activation targetTDO="1" targetEvent="4" startTime="50000"/>
  <Activation targetTDO="1" targetEvent="2" targetData="3" startTime="55000"/>
  <Activation targetTDO="1" targetEvent="3" startTime="70000"/>
  <Activation targetTDO="1" targetEvent="5" startTime="80000"/>
</AMT>
