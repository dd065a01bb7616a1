package tpt_test

import (
	"fmt"
	"log"

	"github.com/secondscreen/secondscreen/tpt"
)

func ExampleParseBundle() {
	const body = `--next
Content-Type: text/xml

<TPT id="tv.example/quiz" tptVersion="1"/>
--next
Content-Type: text/xml

<UrlList><TptUrl>http://tv.example/news</TptUrl></UrlList>
--next--`
	bundle, err := tpt.ParseBundle("multipart/mixed; boundary=next", []byte(body))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(bundle.TPT.ID, "comes before", bundle.URLList.TPTs[0])
	// Output: tv.example/quiz comes before http://tv.example/news
}

func ExampleAssembler() {
	// The broadcaster.
	onAir := tpt.Broadcast{Version: 3, TPT: &tpt.TPT{
		ID:   "tv.example/quiz",
		Apps: []tpt.App{{ID: 1, URLs: []tpt.URL{{Value: "http://tv.example/quiz.html", Entry: true}}, Events: []tpt.Event{{ID: 1, Action: tpt.Exec}}}},
	}}
	sections, err := onAir.Sections()
	if err != nil {
		log.Fatal(err)
	}

	// The receiver hears every section twice, and the table once.
	var assembler tpt.Assembler
	for _, section := range append(sections, sections...) {
		tables, err := assembler.Add(section)
		if err != nil {
			log.Print(err)
		}
		for _, table := range tables {
			fmt.Println(table.URL, "version", table.Version)
		}
	}
	// Output: http://tv.example/quiz version 3
}
