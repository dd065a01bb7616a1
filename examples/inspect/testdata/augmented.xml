<?xml version="1.0" encoding="UTF-8"?>
<AugmentedTrigger xmlns="http://www.atsc.org/XMLSchemas/iss/iss-misc-1" interactionModel="0" appURL="http://tv.example/Télé">
  <Event action="exec" destination="2" data="V2h5Pw=="/>
</AugmentedTrigger>
