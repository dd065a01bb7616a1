package dvbcss

import (
	"bytes"
	"io"
	"net/http"
	"strings"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// maxTargetCallBytes is the largest call that acceptTarget looks into.
const maxTargetCallBytes = 64 << 10

// acceptTarget serves companions that follow the example in TS 103 286-3 clause
// 4.5, which calls the argument of GetAppInfoByIDs Target. The service, and so
// its SCPD, calls it AppIDs.
func acceptTarget(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.Header.Get("Soapaction"), "#GetAppInfoByIDs") {
			// A failed read fails again for next, which reports it.
			head, _ := io.ReadAll(io.LimitReader(r.Body, maxTargetCallBytes))
			rest := r.Body
			r = r.WithContext(r.Context())
			r.Body = io.NopCloser(io.MultiReader(bytes.NewReader(renameTarget(head)), rest))
		}
		next.ServeHTTP(w, r)
	})
}

// renameTarget returns a SOAP call with Target as AppIDs. Any other call, and
// whatever it cannot read, it returns as it is.
func renameTarget(call []byte) []byte {
	root, err := xmldoc.Parse(call, maxTargetCallBytes)
	if err != nil {
		return call
	}
	action := root.Child("Body").Child("GetAppInfoByIDs")
	if action.Child("Target") == nil || action.Child("AppIDs") != nil {
		return call
	}
	var w xmldoc.Writer
	w.Start(root.Name)
	w.Start("Body")
	w.Start(action.Name, xmldoc.Opt("xmlns", action.Space))
	w.Leaf("AppIDs", action.ChildText("Target"))
	w.End()
	w.End()
	w.End()
	renamed, err := w.Bytes()
	if err != nil {
		return call
	}
	return renamed
}
