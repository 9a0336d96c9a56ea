package registry

import (
	"context"
	"fmt"
)

// The default rules of each release that an installation has run are stored as a built-in version. The first is
// activated. A later one is a draft like any other, because an upgrade must not change what wearers are told.

func (r *Registry) addBuiltIn(ctx context.Context, source []byte, note string) (*Ruleset, error) {
	return r.AddRuleset(ctx, Ruleset{Name: "default", Source: source, Author: "Trans.Safe", Note: note, BuiltIn: true})
}

// offerBuiltIn stores this release's default rules as a draft and logs that, unless an earlier start has.
func (r *Registry) offerBuiltIn(ctx context.Context, source []byte) error {
	return r.Update(ctx, func(ctx context.Context) error {
		if stored, err := r.Number(ctx, query("countBuiltIn"), source); err != nil || stored > 0 {
			return err
		}
		draft, err := r.addBuiltIn(ctx, source, "The built-in rules that came with an upgrade.")
		if err != nil {
			return err
		}
		newer, err := r.NewerDefault(ctx)
		if err != nil {
			return err
		}
		if newer == 0 {
			return r.Log(ctx, LevelInfo, fmt.Sprintf("The built-in rules of this release were stored as version %d, a draft.", draft.Version))
		}
		return r.Log(ctx, LevelWarn, fmt.Sprintf("This release has newer default rules, stored as version %d. "+
			"The earlier default stays in force until an administrator activates them, on the page Rules.", newer))
	})
}

// NewerDefault returns the newest built-in version if the installation runs the unchanged default of an earlier
// release, under whichever version, and has no other rules scheduled. Otherwise it returns 0.
func (r *Registry) NewerDefault(ctx context.Context) (int64, error) {
	return r.Number(ctx, query("newerDefault"))
}
