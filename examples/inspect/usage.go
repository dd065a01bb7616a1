package main

import cdm "github.com/secondscreen/secondscreen/a105/usage"

var usageFormat = format{"A/105 Consumption Data Message (CDM)", hasRoot("CDM"), with(cdm.Parse)}
