<?xml version="1.0" encoding="UTF-8"?>
<FilteringCriteria xmlns="http://www.atsc.org/XMLSchemas/iss/iss-pdi-1">
  <QBACriterion id="urn:example:fan"><CriterionValue>true</CriterionValue></QBACriterion>
  <QTACriterion id="urn:example:word"><CriterionValue>Télé</CriterionValue></QTACriterion>
</FilteringCriteria>
