package kafkaserver

import (
	"slices"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// A User may log in to an endpoint.
type User struct {
	Password string
	Rights   Rights
}

// Rights say what a user may do. Whatever they do not name is refused.
type Rights struct {
	All bool
	// Write and Read are one topic each.
	Write, Read string
	// Group is the user's one consumer group.
	Group string
	// Gateway, if set, marks each record that the user writes, so that it can speak for no other gateway.
	Gateway string
}

func (r *Rights) mayWrite(topic string) bool { return r.All || topic != "" && topic == r.Write }
func (r *Rights) mayRead(topic string) bool  { return r.All || topic != "" && topic == r.Read }
func (r *Rights) mayJoin(group string) bool  { return r.All || group != "" && group == r.Group }

// allow decides on the requests that are not about records.
func (r *Rights) allow(req kmsg.Request) bool {
	if r.All {
		return true
	}
	switch req := req.(type) {
	case *kmsg.MetadataRequest:
		return true
	case *kmsg.FindCoordinatorRequest:
		return req.CoordinatorType == 0 && r.mayJoin(req.CoordinatorKey)
	case *kmsg.JoinGroupRequest:
		return r.mayJoin(req.Group)
	case *kmsg.SyncGroupRequest:
		return r.mayJoin(req.Group)
	case *kmsg.HeartbeatRequest:
		return r.mayJoin(req.Group)
	case *kmsg.LeaveGroupRequest:
		return r.mayJoin(req.Group)
	case *kmsg.OffsetFetchRequest:
		return r.mayJoin(req.Group)
	case *kmsg.OffsetCommitRequest:
		return r.mayJoin(req.Group) && !slices.ContainsFunc(req.Topics, func(t kmsg.OffsetCommitRequestTopic) bool { return !r.mayRead(t.Topic) })
	}
	return false
}

// groupRefusal answers the request with which every consumer begins, so that its user sees why it is refused.
// For other requests it gives nil.
func groupRefusal(req kmsg.Request) kmsg.Response {
	find, ok := req.(*kmsg.FindCoordinatorRequest)
	if !ok {
		return nil
	}
	response := find.ResponseKind().(*kmsg.FindCoordinatorResponse)
	response.ErrorCode = kerr.GroupAuthorizationFailed.Code
	return response
}
