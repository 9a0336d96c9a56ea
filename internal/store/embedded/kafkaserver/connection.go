package kafkaserver

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// connection is one client. Its requests are answered one after another, as the protocol demands.
type connection struct {
	server   *Server
	endpoint *Endpoint
	logins   *logins
	conn     net.Conn
	reader   *bufio.Reader
	login    *login // Between the SASL handshake and its end.
	loggedIn bool
	plain    *plainLogin
	rights   *Rights
	upstream *upstream // To the coordinator; opened when first needed.
}

func (c *connection) serve() {
	// Closing TLS would wait for the client; closing what is under it does not.
	socket := c.conn
	if secured, ok := socket.(*tls.Conn); ok {
		socket = secured.NetConn()
	}
	defer socket.Close()
	defer context.AfterFunc(c.server.ctx, func() { _ = socket.Close() })()
	defer func() {
		if c.upstream != nil {
			c.upstream.close()
		}
		// The libraries that unpack records are not ours, and one client's bytes must not end the service.
		if cause := recover(); cause != nil {
			c.server.noisy.Error().Interface("cause", cause).Msg("the broker failed on a request and dropped its client")
		}
	}()
	c.reader = bufio.NewReader(c.conn)
	if c.endpoint.Open {
		c.rights = &Rights{All: true}
	}
	_ = c.conn.SetDeadline(time.Now().Add(loginTimeout))
	var err error
	for err == nil {
		err = c.exchange()
	}
	hungUp := errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
	if !hungUp && c.server.ctx.Err() == nil {
		c.server.noisy.Warn().Err(err).Stringer("client", c.conn.RemoteAddr()).Msg("the broker dropped a client")
	}
}

// exchange reads one request and answers it. An error ends the connection.
func (c *connection) exchange() error {
	if c.rights != nil {
		_ = c.conn.SetDeadline(time.Now().Add(idleTimeout))
	}
	req, err := readRequest(c.reader, c.sizeLimit)
	if err != nil {
		return err
	}
	response, err := c.answer(req)
	if response == nil {
		return err
	}
	if c.rights != nil {
		_ = c.conn.SetDeadline(time.Now().Add(writeTimeout))
	}
	return errors.Join(err, writeResponse(c.conn, req.id, response))
}

func (c *connection) sizeLimit(key kmsg.Key) int {
	switch {
	case c.rights == nil:
		return maxAnonymousRequest
	case key == kmsg.Produce:
		return maxProduceRequest
	default:
		return maxOtherRequest
	}
}

// answer gives the response, if the request has one. With an error as well, it is the connection's last.
func (c *connection) answer(req request) (kmsg.Response, error) {
	switch body := req.body.(type) {
	case *kmsg.ApiVersionsRequest:
		return apiVersions(body), nil
	case *kmsg.SASLHandshakeRequest:
		return c.handshake(body), nil
	case *kmsg.SASLAuthenticateRequest:
		return c.authenticate(body)
	}
	if c.rights == nil {
		return nil, errors.New("the client did not log in: it needs SASL with " + strings.Join(c.mechanisms(), " or "))
	}
	if c.plain != nil {
		if err := c.checkToken(); err != nil {
			return nil, fmt.Errorf("the login of %q has ended: %w", c.plain.name, err)
		}
	}
	switch body := req.body.(type) {
	case *kmsg.ProduceRequest:
		return c.produce(body)
	case *kmsg.InitProducerIDRequest:
		return initProducer(body), nil
	case *kmsg.FetchRequest:
		return c.fetch(body), nil
	case *kmsg.ListOffsetsRequest:
		return c.listOffsets(body), nil
	}
	if !c.rights.allow(req.body) {
		if refusal := groupRefusal(req.body); refusal != nil {
			return refusal, nil
		}
		return nil, fmt.Errorf("this user may not send that %s request", kmsg.NameForKey(req.body.Key()))
	}
	if body, ok := req.body.(*kmsg.DeleteRecordsRequest); ok {
		return c.deleteRecords(body), nil
	}
	return c.forward(req)
}

// forward has the coordinator answer, and puts this endpoint's address and this user's view in the answer.
func (c *connection) forward(req request) (kmsg.Response, error) {
	if c.upstream == nil {
		c.upstream = c.server.coordinator.connect(c.server.ctx, req.client)
	}
	response, err := c.upstream.ask(req.body)
	if err != nil {
		return nil, err
	}
	host, port := c.endpoint.Host, int32(c.endpoint.Port)
	switch r := response.(type) {
	case *kmsg.MetadataResponse:
		for i := range r.Brokers {
			r.Brokers[i].Host, r.Brokers[i].Port, r.Brokers[i].Rack = host, port, nil
		}
		c.hideTopics(req.body.(*kmsg.MetadataRequest), r)
	case *kmsg.FindCoordinatorResponse:
		r.Host, r.Port = host, port
	case *kmsg.CreateTopicsResponse, *kmsg.DeleteTopicsResponse, *kmsg.CreatePartitionsResponse,
		*kmsg.AlterConfigsResponse, *kmsg.IncrementalAlterConfigsResponse:
		if err := c.server.topics.refresh(); err != nil {
			return nil, err
		}
	}
	return response, nil
}

func (c *connection) hideTopics(req *kmsg.MetadataRequest, response *kmsg.MetadataResponse) {
	hidden := func(t kmsg.MetadataResponseTopic) bool {
		return t.Topic != nil && !c.rights.mayRead(*t.Topic) && !c.rights.mayWrite(*t.Topic)
	}
	if len(req.Topics) == 0 {
		response.Topics = slices.DeleteFunc(response.Topics, hidden)
	}
	for i, t := range response.Topics {
		if hidden(t) {
			response.Topics[i] = kmsg.MetadataResponseTopic{Topic: t.Topic, ErrorCode: kerr.TopicAuthorizationFailed.Code}
		}
	}
}
