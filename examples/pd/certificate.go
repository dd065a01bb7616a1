package main

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io/fs"
	"log/slog"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
)

const certificateName = "certificate.pem"

// selfSigned returns the stored certificate, or makes one. Companions pin its
// key, so without a store they must pair again after each restart.
func selfSigned(store pd.Store, log *slog.Logger) (*tls.Config, error) {
	cert, err := loadCertificate(store, log)
	if errors.Is(err, fs.ErrNotExist) {
		if cert, err = discovery.SelfSignedCertificate("localhost", "127.0.0.1"); err == nil && store != nil {
			err = saveCertificate(store, cert)
		}
	}
	if err != nil {
		return nil, err
	}
	return &tls.Config{Certificates: []tls.Certificate{cert}}, nil
}

func loadCertificate(store pd.Store, log *slog.Logger) (tls.Certificate, error) {
	if store == nil {
		return tls.Certificate{}, fs.ErrNotExist
	}
	data, err := store.Load(certificateName)
	if err != nil {
		return tls.Certificate{}, err
	}
	cert, err := tls.X509KeyPair(data, data)
	if err == nil {
		return cert, nil
	}
	log.Warn("damaged, and set aside", "name", certificateName, "err", err)
	if err := store.SetAside(certificateName); err != nil {
		return tls.Certificate{}, err
	}
	return tls.Certificate{}, fs.ErrNotExist
}

func saveCertificate(store pd.Store, cert tls.Certificate) error {
	key, err := x509.MarshalPKCS8PrivateKey(cert.PrivateKey)
	if err != nil {
		return err
	}
	data := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Certificate[0]})
	return store.Save(certificateName, append(data, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...))
}
