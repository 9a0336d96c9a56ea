package kafkaserver

import (
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"hash"
	"strings"
	"sync"
)

// This is the server's side of SCRAM (RFC 5802). Library servers insist that the client's last message repeats
// the nonce exactly. librdkafka before 2.6.1, which many gateways have, puts its own nonce in front of it, and
// Apache Kafka accepts that.

const scramIterations = 4096

var scramHashes = map[string]func() hash.Hash{"SCRAM-SHA-256": sha256.New, "SCRAM-SHA-512": sha512.New}

// logins are the users of an endpoint.
type logins struct {
	users  map[string]User
	secret []byte   // Makes the salts, also for names that do not exist, so that the answers do not tell.
	salted sync.Map // Salted passwords by mechanism and name, since they are slow to make by design.
}

func newLogins(users map[string]User) *logins {
	return &logins{users: users, secret: []byte(rand.Text())}
}

func (l *logins) salt(name string) []byte { return mac(sha256.New, l.secret, name) }

func (l *logins) saltedPassword(mechanism, name string) ([]byte, error) {
	user, known := l.users[name]
	if !known {
		return []byte(rand.Text()), nil
	}
	key := [2]string{mechanism, name}
	if salted, ok := l.salted.Load(key); ok {
		return salted.([]byte), nil
	}
	h := scramHashes[mechanism]
	salted, err := pbkdf2.Key(h, user.Password, l.salt(name), scramIterations, h().Size())
	if err == nil {
		l.salted.Store(key, salted)
	}
	return salted, err
}

func mac(h func() hash.Hash, key []byte, text string) []byte {
	m := hmac.New(h, key)
	m.Write([]byte(text))
	return m.Sum(nil)
}

// login is one exchange in progress.
type login struct {
	mechanism string
	// The rest is set by the client's first message.
	name, header, nonce, transcript string
}

// challenge answers "n,,n=NAME,r=NONCE".
func (l *login) challenge(logins *logins, message string) (string, error) {
	fields := strings.Split(message, ",")
	if len(fields) < 4 || fields[0] != "n" && fields[0] != "y" {
		return "", errMalformed
	}
	name, hasName := strings.CutPrefix(fields[2], "n=")
	nonce, hasNonce := strings.CutPrefix(fields[3], "r=")
	if !hasName || !hasNonce || fields[1] != "" && fields[1] != "a="+name {
		return "", errMalformed
	}
	l.name = strings.NewReplacer("=2C", ",", "=3D", "=").Replace(name)
	l.header, l.nonce = fields[0]+","+fields[1]+",", nonce+rand.Text()
	challenge := fmt.Sprintf("r=%s,s=%s,i=%d", l.nonce, base64.StdEncoding.EncodeToString(logins.salt(l.name)), scramIterations)
	l.transcript = message[len(l.header):] + "," + challenge
	return challenge, nil
}

// verify answers "c=HEADER,r=NONCE,p=PROOF" if the proof is right.
func (l *login) verify(logins *logins, message string) (string, error) {
	signed, encoded, _ := strings.Cut(message, ",p=")
	proof, err := base64.StdEncoding.DecodeString(encoded)
	h, fields := scramHashes[l.mechanism], strings.Split(signed, ",")
	if err != nil || len(proof) != h().Size() || len(fields) < 2 ||
		fields[0] != "c="+base64.StdEncoding.EncodeToString([]byte(l.header)) || !strings.HasSuffix(fields[1], l.nonce) {
		return "", errMalformed
	}
	salted, err := logins.saltedPassword(l.mechanism, l.name)
	if err != nil {
		return "", err
	}
	transcript, clientKey, storedKey := l.transcript+","+signed, mac(h, salted, "Client Key"), h()
	storedKey.Write(clientKey)
	subtle.XORBytes(proof, proof, mac(h, storedKey.Sum(nil), transcript))
	if !hmac.Equal(proof, clientKey) {
		return "", errLogin
	}
	return "v=" + base64.StdEncoding.EncodeToString(mac(h, mac(h, salted, "Server Key"), transcript)), nil
}
