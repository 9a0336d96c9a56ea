package registry

import "context"

// removalBytes is how much of a file one transaction deletes. Every other writer waits meanwhile.
const removalBytes = 8 << 20

// removeRemains deletes the samples of deleted users, and then the rows that owned them.
func (r *Registry) removeRemains(ctx context.Context) error {
	samples, err := Select(ctx, r, Column[int64], query("remainingSamples"))
	for i := 0; err == nil && i < len(samples); i++ {
		err = r.removeSample(ctx, samples[i])
	}
	if err != nil {
		return err
	}
	return r.Exec(ctx, query("removeRemains"))
}

func (r *Registry) removeSample(ctx context.Context, id int64) error {
	type file struct{ id, chunkSize int64 }
	files, err := Select(ctx, r, func(f *file) []any { return []any{&f.id, &f.chunkSize} }, query("remainingFiles"), id)
	if err != nil {
		return err
	}
	for _, f := range files {
		batch := max(1, removalBytes/f.chunkSize)
		for removed := batch; removed == batch; {
			if removed, err = r.Affect(ctx, query("removeChunks"), f.id, batch); err != nil {
				return err
			}
		}
	}
	return r.Exec(ctx, query("removeSample"), id)
}
