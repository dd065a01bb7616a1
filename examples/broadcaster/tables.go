package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"strings"

	"github.com/secondscreen/secondscreen/tpt"
)

// tables serves a folder. It reads the files for each request, so that an edit
// shows at once.
type tables struct {
	files fs.FS
	log   *slog.Logger
}

func (t tables) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "only GET and HEAD are allowed", http.StatusMethodNotAllowed)
		return
	}
	name := strings.TrimPrefix(r.URL.Path, "/")
	if _, err := fs.Stat(t.files, name+".xml"); err != nil {
		http.FileServerFS(t.files).ServeHTTP(w, r)
		return
	}
	if strings.HasSuffix(name, ".pdi") {
		t.serveQuestionnaire(w, r, name+".xml")
		return
	}
	contentType, body, err := t.bundle(name)
	if err != nil {
		t.log.Warn("a table cannot be served", "err", err)
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", contentType)
	_, _ = w.Write(body) // A receiver that has gone needs no answer.
}

// bundle returns a segment's tables in the form of A/105 6.5.4.
func (t tables) bundle(name string) (contentType string, body []byte, err error) {
	var b tpt.Bundle
	if err := errors.Join(
		load(&b.TPT, t.files, name+".xml", tpt.Parse),
		load(&b.AMT, t.files, name+".amt.xml", tpt.ParseAMT),
		load(&b.URLList, t.files, name+".urls.xml", tpt.ParseURLList),
	); err != nil {
		return "", nil, err
	}
	if contentType, body, err = b.Marshal(); err != nil {
		return "", nil, fmt.Errorf("%s: %w", name, err)
	}
	return contentType, body, nil
}

// load parses a file into table, if the file exists.
func load[T any](table **T, files fs.FS, name string, parse func([]byte) (*T, error)) error {
	file, err := files.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, tpt.MaxSize+1)) // One more, for parse to refuse.
	if err == nil {
		*table, err = parse(data)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}
