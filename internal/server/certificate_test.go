package server_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"net/http"
	"testing"
	"time"

	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/server"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

func TestAServerOutlivesCertificateFilesThatBreakWhileItStarts(t *testing.T) {
	transport, err := keyfile.Template{
		Name: "test", Now: time.Now(), Validity: time.Hour, Hosts: []string{"127.0.0.1"},
	}.Sign(Pair(t, "ec-tls").Key)
	OK(t, err)
	s := &server.Server{Store: ststest.NewStore(t), Log: slog.New(slog.DiscardHandler), Now: time.Now}
	var broken error
	load := func(context.Context) (tls.Certificate, error) { return transport.TLS(), broken }
	OK(t, s.UseCertificate(t.Context(), load))
	broken = errors.New("the key file is half written")
	Fails(t, new(server.Server).UseCertificate(t.Context(), load), "half written")

	listener := Listen(t)
	served := make(chan error, 1)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go func() { served <- s.Serve(ctx, listener) }()
	roots := x509.NewCertPool()
	roots.AddCert(transport.Certificate)
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	Equal(t, NewAgent(t, client).Get("https://"+listener.Addr().String()+"/healthz").Status, http.StatusOK)
	client.CloseIdleConnections()
	stop()
	OK(t, <-served)
}

func TestAServerWithoutCertificateOrProxyDoesNotServe(t *testing.T) {
	Fails(t, new(server.Server).Serve(t.Context(), Listen(t)), "neither a TLS certificate nor a proxy")
}
