package api_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func TestAWearersTokenSendsOnlyForTheirOwnStrap(t *testing.T) {
	s := running.Start(t)
	nobody := apitest.New(t, s.URL)
	admin, ada, bob := nobody.As(s.Admin()), nobody.As(s.AddUser("ada", "proband")), nobody.As(s.AddWearer("bob", "band"))
	now := time.Now().UnixMilli()
	pulse := func(device string, value int) string {
		return fmt.Sprintf(`{"device":%q,"type":"hr","unit":"bpm","time":%d,"value":%d}`+"\n", device, now+int64(value), value)
	}
	ada.Post("strap/readings", pulse("band", 70)).Want(409, "You have no strap")

	admin.Patch("admin/preferences", object{"require_claim_code": true}).Want(200)
	adas, bobs := ada.Post("strap", nil).Want(200).Text("data/DeviceIdentifier"), bob.Post("strap", nil).Want(200).Text("data/DeviceIdentifier")
	ada.Post("strap", nil).Want(200).Has("data/DeviceIdentifier", adas)
	air := fmt.Sprintf(`{"type":"co2","unit":"ppm","time":%d,"value":900}`, now)
	ada.Post("strap/readings", pulse("band", 71)+pulse(bobs, 72)+pulse(adas, 73)+air).Want(202, "only for their own strap").Has("accepted", "1", "refused", "3")
	ada.Post("strap/readings", `{"gateway":"cab",`+pulse(adas, 74)[1:]).Want(400, "names gateway")
	bob.Post("strap/readings", pulse(bobs, 75)).Want(202)
	s.Drain()
	for name, want := range map[string]string{"ada": "[73]", "bob": "[75]"} {
		testenv.Eventually(t, func() error {
			var got []float32
			person := must(s.Registry.User(t.Context(), name)).Pseudonym
			err := s.Store.EachReading(t.Context(), person, 0, detection.TimeOf(time.Now())+detection.Hour, func(p *detection.Packet) error {
				got = append(got, p.Values...)
				return nil
			})
			if err == nil && fmt.Sprint(got) != want {
				err = fmt.Errorf("%s has the readings %v, want %s", name, got, want)
			}
			return err
		})
	}

	admin.Patch("admin/preferences", object{"require_claim_code": false}).Want(200)
	ada.Delete("device/" + adas).Want(200)
	ada.Post("strap/readings", pulse(adas, 76)).Want(409)
	bob.Post("device", object{"DeviceIdentifier": adas}).Want(403, "another wearer")
	if listed := bob.Get("devicelist").Want(200); listed.Value("1") != nil {
		t.Errorf("straps are listed: %s", listed.Body)
	}

	admin.Patch("admin/gateways/"+registry.PhoneGateway, object{"active": false}).Want(200)
	bob.Post("strap/readings", pulse(bobs, 77)).Want(404)
	admin.Patch("admin/gateways/"+registry.PhoneGateway, object{"active": true}).Want(200)
	admin.Patch("admin/preferences", object{"phone_gateways": false}).Want(200)
	bob.Post("strap/readings", pulse(bobs, 78)).Want(404)
	ada.Post("strap", nil).Want(404)
	ada.Get("account").Has("data/PhoneGateways", "false")
}
