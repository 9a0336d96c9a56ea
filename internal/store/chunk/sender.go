package chunk

import "github.com/transsafe/transsafe/detection"

// Sender is whose packets a chunk holds, and where they came in. Person and Device are empty for the environment.
// It is encoded by AppendWearer and then AppendPlace, and looked up as one key.
type Sender struct {
	Person, Device string
	detection.Place
}

// AppendWearer encodes the first half of a sender.
func AppendWearer(b []byte, person, device string) []byte {
	return appendText(appendText(b, person), device)
}

// AppendPlace encodes the second half of a sender.
func AppendPlace(b []byte, place detection.Place) []byte {
	return appendText(appendText(appendText(b, place.Gateway), place.Site), place.Group)
}

// ReadSender decodes a sender. It also returns data as a string, of which the sender's texts are pieces.
func ReadSender(data []byte) (s Sender, encoded string, ok bool) {
	encoded = string(data)
	for _, field := range [...]*string{&s.Person, &s.Device, &s.Gateway, &s.Site, &s.Group} {
		var text []byte
		if text, data, ok = cutText(data); !ok {
			return Sender{}, "", false
		}
		end := len(encoded) - len(data)
		*field = encoded[end-len(text) : end]
	}
	return s, encoded, true
}
