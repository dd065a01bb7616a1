package esg_test

import (
	"fmt"
	"log"
	"time"

	"github.com/secondscreen/secondscreen/a338/esg"
)

func ExampleGuide_NowNext() {
	var guide esg.Guide
	for _, fragment := range []string{
		`<Service id="7" version="1" globalServiceID="tag:example.com,2026:news"><Name text="News 7"/></Service>`,
		`<Content id="a" version="1"><Name xml:lang="en" text="Evening News"/><Name xml:lang="es" text="Noticias"/></Content>`,
		`<Content id="b" version="1"><Name xml:lang="en" text="Weather"/></Content>`,
		`<Schedule id="today" version="1">
			<ServiceReference idRef="7"/>
			<ContentReference idRef="a"><PresentationWindow startTime="3976279200" duration="1800"/></ContentReference>
			<ContentReference idRef="b"><PresentationWindow startTime="3976281000" duration="600"/></ContentReference>
		</Schedule>`,
	} {
		if err := guide.Load([]byte(fragment)); err != nil {
			log.Print(err)
		}
	}

	now, next := guide.NowNext("tag:example.com,2026:news", time.Date(2026, 1, 1, 18, 10, 0, 0, time.UTC))
	for _, p := range []*esg.Program{now, next} {
		if p != nil {
			fmt.Println(p.Start.Format(time.Kitchen), p.Title("es", "en"))
		}
	}
	// Output:
	// 6:00PM Noticias
	// 6:30PM Weather
}

func ExampleFragment_Marshal() {
	f := esg.Fragment{Kind: esg.KindContent, ID: "b", Version: 2, Content: &esg.Content{
		Name:   esg.Texts{{Lang: "en", Value: "Wind & Rain"}},
		Length: 10 * time.Minute,
	}}
	data, err := f.Marshal()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", data)
	// Output:
	// <?xml version="1.0" encoding="UTF-8"?>
	// <Content xmlns="urn:oma:xml:bcast:sg:fragments:1.1" xmlns:sa="tag:atsc.org,2016:XMLSchemas/ATSC3/SA/1.0/" id="b" version="2"><Name text="Wind &amp; Rain" xml:lang="en"/><Length>PT10M</Length></Content>
}
