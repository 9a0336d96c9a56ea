package demo

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/skip2/go-qrcode"

	"github.com/transsafe/transsafe/api/web/app"
	"github.com/transsafe/transsafe/internal/transport/listener"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

// virtualInterface matches the networks of containers, virtual machines and tunnels, which no phone is in.
var virtualInterface = regexp.MustCompile(`^(docker|br-|bridge|veth|virbr|vmnet|vbox|lxc|lxd|cni|podman|u?tun|tap|wg)`)

// LocalNetworkAddress returns an address at which a phone in the same network can reach this machine. It is never a
// public one.
func LocalNetworkAddress() (string, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return "", err
	}
	for _, i := range interfaces {
		addresses, _ := i.Addrs() // An interface that cannot be asked has none.
		if ip := reachable(i, addresses); ip != nil {
			usual := net.JoinHostPort(ip.String(), "8443")
			if socket, err := net.Listen("tcp", usual); err == nil {
				return usual, socket.Close()
			}
			return net.JoinHostPort(ip.String(), "0"), nil
		}
	}
	return "", errors.New("--phone: this machine is in no local network; join the phone's Wi-Fi, or name an address with --phone-listen")
}

func reachable(i net.Interface, addresses []net.Addr) net.IP {
	if i.Flags&net.FlagRunning == 0 || virtualInterface.MatchString(i.Name) {
		return nil
	}
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && network.IP.To4() != nil && network.IP.IsPrivate() {
			return network.IP
		}
	}
	return nil
}

// openToPhones serves the app and the API over HTTPS, without which a browser gives a page no Bluetooth.
func (d *Demo) openToPhones(ctx context.Context, options Options, dir string) error {
	address, err := net.ResolveTCPAddr("tcp", options.PhoneListen)
	if err != nil {
		return err
	} else if address.IP == nil || address.IP.IsUnspecified() {
		return errors.New("name the address that the phone is to open, such as 192.168.1.20:8443")
	}
	service, err := url.Parse(d.URL)
	if err != nil {
		return err
	}
	pair := filepath.Join(dir, "phone.pem")
	if err := writeKeyPair(pair, address.IP); err != nil {
		return err
	}
	door, err := listener.Listen(listener.Flags{Listen: address.String(), TLSCert: pair, TLSKey: pair}, options.Log)
	if err != nil {
		return err
	}
	proxy := httputil.NewSingleHostReverseProxy(service)
	proxy.ErrorLog = log.New(io.Discard, "", 0) // A phone that leaves is no fault.
	routes := http.NewServeMux()
	routes.Handle(app.Path, proxy)
	routes.Handle(rest.Prefix+"/", proxy)
	routes.Handle("/", http.RedirectHandler(app.Path, http.StatusFound))
	d.PhoneURL = door.URL() + app.Path
	d.tasks.Go(func() error { return door.Serve(ctx, routes) })
	return nil
}

// writeKeyPair writes a new key with a certificate that it has signed itself.
func writeKeyPair(path string, ip net.IP) error {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Trans.Safe demo"}, IPAddresses: []net.IP{ip},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(0, 0, 30),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	return os.WriteFile(path, append(text, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...), 0o600)
}

// PhoneCode draws a QR code for a terminal. It opens PhoneURL with the Newcomer's login filled in.
func (d *Demo) PhoneCode() (string, error) {
	login := url.Values{"username": {d.Newcomer.Name}, "password": {d.Newcomer.Password}}
	code, err := qrcode.New(d.PhoneURL+"#login/"+login.Encode(), qrcode.Low)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	for line := range strings.Lines(code.ToSmallString(false)) {
		// The blocks are the light modules, so the colours must not be the terminal's own.
		text.WriteString("  \x1b[97;40m" + strings.TrimSuffix(line, "\n") + "\x1b[0m\n")
	}
	return text.String(), nil
}
