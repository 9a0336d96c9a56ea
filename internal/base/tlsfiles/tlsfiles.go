// Package tlsfiles owns how a client's TLS settings are read from the PEM files that its flags name.
package tlsfiles

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
)

// Client returns the settings that the flags PREFIX-ca, PREFIX-cert and PREFIX-key describe. Each may be empty.
func Client(prefix, ca, cert, key string) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if ca != "" {
		pem, err := os.ReadFile(ca)
		if err != nil {
			return nil, fmt.Errorf("%s-ca: %w", prefix, err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s-ca: %s holds no PEM certificate", prefix, ca)
		}
	}
	if (cert == "") != (key == "") {
		return nil, fmt.Errorf("mutual TLS needs both %[1]s-cert and %[1]s-key", prefix)
	}
	if cert != "" {
		certificate, err := tls.LoadX509KeyPair(cert, key)
		if err != nil {
			return nil, fmt.Errorf("%[1]s-cert and %[1]s-key: %[2]w", prefix, err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, nil
}
