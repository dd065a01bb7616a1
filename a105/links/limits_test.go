package links

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"hash/crc32"
	"strconv"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

func TestLargestLinkAndDescriptor(t *testing.T) {
	padded := func(text, filler string, size int) string { return text + strings.Repeat(filler, size-len(text)) }
	for _, c := range []struct {
		url, metadata int
		want          Result
	}{{maxURL, maxMetadata, 0}, {maxURL + 1, maxMetadata, 1}, {maxURL, maxMetadata + 1, 2}} {
		got, _ := must(NewList(ListConfig{})).AddLink(padded("http://xbc.example/", "a", c.url), padded(bare, " ", c.metadata))
		same(t, got, c.want)
	}

	descriptor := padded(string(sample("download.xml")), " ", maxDocument)
	same(t, must(ParseDownload([]byte(descriptor))), must(ParseDownload(sample("download.xml"))))
	_, err := ParseDownload([]byte(descriptor + " "))
	wantError(t, err, xmldoc.ErrTooLarge)
}

func TestArchiveLimits(t *testing.T) {
	// zeros holds one file of that size. Deflating it would be slow, so the same
	// flushed mebibyte is written again and again.
	zeros := func(size int, method uint16) []byte {
		block := make([]byte, 1<<20)
		whole, last := block, block[:size%len(block)]
		header := zip.FileHeader{Name: "a", Method: method, UncompressedSize64: uint64(size), CRC32: crc32.ChecksumIEEE(last)}
		for range size / len(block) {
			header.CRC32 = crc32.Update(header.CRC32, crc32.IEEETable, block)
		}
		if method == zip.Deflate {
			whole, last = deflate(whole, (*flate.Writer).Flush), deflate(last, (*flate.Writer).Close)
		}
		data := append(bytes.Repeat(whole, size/len(block)), last...)
		header.CompressedSize64 = uint64(len(data))
		var b bytes.Buffer
		b.Grow(len(data) + 1024)
		w := zip.NewWriter(&b)
		must(must(w.CreateRaw(&header)).Write(data))
		check(t, w.Close())
		return b.Bytes()
	}
	for name, c := range map[string]struct {
		limit   int
		archive func(int) []byte
	}{
		"size":     {maxArchive, func(n int) []byte { return zeros(n-len(zeros(0, zip.Store)), zip.Store) }},
		"expanded": {maxExpanded, func(n int) []byte { return zeros(n, zip.Deflate) }},
		"name":     {maxPath, func(n int) []byte { return pack([]string{strings.Repeat("a", n), ""}) }},
		"entries":  {maxEntries, emptyEntries},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := checkArchive(c.archive(c.limit))
			check(t, err)
			_, err = checkArchive(c.archive(c.limit + 1))
			wantError(t, err, nil)
		})
	}
}

func TestCrowdedDirectoryIsRefusedUnread(t *testing.T) {
	archive := emptyEntries(10*maxEntries + 1)
	var err error
	if n := testing.AllocsPerRun(1, func() { _, err = checkArchive(archive) }); n > 100 {
		t.Errorf("%v allocations", n)
	}
	wantError(t, err, ErrTooLarge)
}

func emptyEntries(n int) []byte {
	entries := make([]*zip.FileHeader, n)
	for i := range entries {
		entries[i] = &zip.FileHeader{Name: strconv.Itoa(i)}
	}
	return pack(nil, entries...)
}

func deflate(data []byte, end func(*flate.Writer) error) []byte {
	var b bytes.Buffer
	w := must(flate.NewWriter(&b, flate.BestSpeed))
	must(w.Write(data))
	must(0, end(w))
	return b.Bytes()
}
