package a338_test

import (
	"testing"

	"github.com/secondscreen/secondscreen/a338"
)

func TestLaunchInOtherForms(t *testing.T) {
	const good = `{"launchUrl":"app:a"}`
	const onlyGood = `{"launch":[` + good + `]}`
	for wire, want := range map[string]string{
		`{"launch":[{"launchURL":"https://a.example/?u=ws://tv: 9/,]","applicationType":"native"} , ]}`: `{"launch":[{"appType":"native","launchUrl":"https://a.example/?u=ws://tv: 9/,]"}]}`,
		`{"launch":[{"launchUrl":"app:a","applicationType":"kept"}]}`:                                   `{"launch":[{"applicationType":"kept","launchUrl":"app:a"}]}`,
		`{"launch":[{"launchUrl":"app:\",]"},]}`:                                                        `{"launch":[{"launchUrl":"app:\",]"}]}`,
		`{"install":[{"installURL":"shop:a"}]}`:                                                         `{"install":[{"installUrl":"shop:a"}]}`,

		`[{"launch":` + good + `}]`:                                 onlyGood,
		`[` + onlyGood + `,{"launch":{"launchUrl":"app:b"},"n":1}]`: `{"launch":[` + good + `,{"launchUrl":"app:b"}],"n":1}`,

		`{"launch":[7,{},{"launchUrl":1},{"launchUrl":"a b:"},` + good + `]}`:     onlyGood,
		`{"launch":[{"launchURL":"file:///a"},` + good + `]}`:                     onlyGood,
		`{"launch":[{"launchUrl":"app:b","launchURL":"file:///a"},` + good + `]}`: onlyGood,
		`{"launch":[` + good + `],"install":[{"installUrl":"data:,a"}]}`:          onlyGood,
	} {
		l, err := a338.ParseLaunch([]byte(wire))
		if got, _ := l.MarshalJSON(); string(got) != want {
			t.Errorf("%s\ngave %s, %v\nwant %s", wire, got, err, want)
		}
	}
}
