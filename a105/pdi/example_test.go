package pdi_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"net/netip"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/tpt"
)

func ExampleFollow() {
	// The broadcaster.
	var handler pdi.Handler
	table := &pdi.Table{ID: "tag:tv.example,2026:viewers", Time: time.Now(), Questions: pdi.Registered()}
	if err := handler.Publish(table); err != nil {
		log.Fatal(err)
	}
	server := httptest.NewServer(&handler)
	defer server.Close()

	// The receiver, which learns the URL from a UrlList.
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	updates := pdi.Follow(context.Background(), engine, &pdi.ClientConfig{AllowAddr: netip.Addr.IsLoopback})
	defer updates.Close()
	if err := engine.LoadURLList(&tpt.URLList{PDI: server.URL}); err != nil {
		log.Fatal(err)
	}
	for update := range updates.All() {
		if update.Err != nil {
			log.Fatal(update.Err)
		}
		fmt.Println(update.Table.ID, "asks", len(update.Table.Questions), "questions")
		break
	}
	// Output: tag:tv.example,2026:viewers asks 8 questions
}

func ExampleQuestion_Check() {
	doc, err := pdi.ParseDocument([]byte(`<QIAD><QIA id="urn:example:pets"><Q loEnd="0">
	  <QText>How many pets?</QText><QText xml:lang="es">¿Cuántas mascotas?</QText>
	</Q></QIA></QIAD>`))
	if err != nil {
		log.Fatal(err)
	}
	prompt, _ := doc.Question.Wording("es-MX")
	fmt.Println(prompt)
	fmt.Println(doc.Question.Check(pdi.Answer{Int: -1}))
	// Output:
	// ¿Cuántas mascotas?
	// pdi: question "urn:example:pets": the answer is under loEnd
}
