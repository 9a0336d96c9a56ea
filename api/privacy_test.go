package api_test

import (
	"crypto/rand"
	"encoding/hex"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func TestAnExportUnderWayStopsAtAnErasureOrALogout(t *testing.T) {
	f := start(t)
	_, person := f.user("ada", registry.Proband)
	user := must(f.config.Registry.User(f.ctx, "ada"))
	// Packed, this is still more than a connection buffers.
	const size = 24 << 20
	windows, noise := make([]*detection.Window, 1024), make([]byte, size/1024)
	for i := range windows {
		must(rand.Read(noise))
		windows[i] = window(person, time.Duration(i)*time.Minute)
		windows[i].Reason = hex.EncodeToString(noise)
	}
	f.detect(windows...)

	for _, route := range []string{"logout", "deletedata"} {
		ada := f.as(user)
		// Each export has an instance of its own, and the other request goes to the first.
		export := ada.At(f.instance()).Open(http.MethodGet, "export", nil)
		ada.Post(route, object{}).Want(200)
		got, err := io.Copy(io.Discard, export.Body)
		if export.Body.Close(); export.StatusCode != http.StatusOK || err == nil || got > size*3/4 {
			t.Errorf("after %s, the export with status %d gave %d bytes, and the error %v", route, export.StatusCode, got, err)
		}
	}
}
