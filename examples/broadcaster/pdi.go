package main

import (
	"net/http"

	"github.com/secondscreen/secondscreen/a105/pdi"
)

// serveQuestionnaire serves a PDI table in the form of A/105 8.4.2, or says
// what is wrong with it.
func (t tables) serveQuestionnaire(w http.ResponseWriter, r *http.Request, name string) {
	var (
		table   *pdi.Table
		handler pdi.Handler
	)
	err := load(&table, t.files, name, pdi.Parse)
	if table != nil {
		err = handler.Publish(table)
	}
	if err != nil {
		t.log.Warn("a PDI table cannot be served", "file", name, "err", err)
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	handler.ServeHTTP(w, r)
}
