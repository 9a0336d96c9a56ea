package admin

import (
	"context"
	"time"
)

// archivePatience is enough for a worker that keeps up, and less than a request may take.
const archivePatience = 4 * time.Second

// AwaitArchive has the raw readings of the last minute stored. If Kafka or the workers are away, it gives up after
// some seconds, so that what is stored can still be used.
func (s *Service) AwaitArchive(ctx context.Context) {
	if s.Archive == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, archivePatience)
	defer cancel()
	if err := s.Archive(ctx); err != nil {
		s.Log.Warn().Err(err).Msg("going on without the newest raw readings, which no worker has stored yet")
	}
}
