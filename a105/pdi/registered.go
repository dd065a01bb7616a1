package pdi

// The IDs of the pre-registered questions (A/105 Table 8.6).
const (
	GenderID     = "atsc.org/PDIQ/gender"
	AgeBracketID = "atsc.org/PDIQ/age-bracket"
	WorkingID    = "atsc.org/PDIQ/working"
	ZIPCodeID    = "atsc.org/PDIQ/ZIPcode"
	PostalCodeID = "atsc.org/PDIQ/postalcode"
	StateID      = "atsc.org/PDIQ/state"
	CountyID     = "atsc.org/PDIQ/county"
	SectorID     = "atsc.org/PDIQ/sector"
)

// Registered returns a new copy of the pre-registered questions, in the order
// and the registered wording of A/105 Table 8.6. Prefer them to questions of
// your own: a viewer answers each once for all broadcasters. State, county and
// sector form transactional set 1.
func Registered() []Question {
	ask := func(id, prompt string, choices ...string) Question {
		q := Question{Kind: Text, ID: id, Prompts: []Prompt{{Text: prompt}}}
		for i, text := range choices {
			q.Kind = Selection
			q.Choices = append(q.Choices, Choice{ID: uint8(i + 1), Text: text})
		}
		return q
	}
	inSet := func(q Question) Question {
		q.Set = new(uint16(1))
		return q
	}
	return []Question{
		ask(GenderID, "What is your gender?", "Male", "Female"),
		ask(AgeBracketID, "What age bracket are you in?",
			"Ages 2–5", "Ages 6–11", "Ages 12–17", "Ages 18–34", "Ages 35–49", "Ages 50–54", "Ages 55–64", "Ages 65+"),
		ask(WorkingID, "Are you working at a paying job?", "Yes", "No"),
		ask(ZIPCodeID, "What is your 5-digit ZIP code?"),
		ask(PostalCodeID, "What is your postal code?"),
		inSet(ask(StateID, "What state are you located in?")),
		inSet(ask(CountyID, "What county are you located in?")),
		inSet(ask(SectorID, "What part of your county are you located in?",
			"NorthWest", "North Central", "NorthEast", "West Central", "Center",
			"East Central", "SouthWest", "South Central", "SouthEast")),
	}
}
