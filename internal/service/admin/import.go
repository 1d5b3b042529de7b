package admin

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/data/userfile"
	"example.com/cardbridge/internal/secrets/password"
)

// An Import is how to take in the users of a file.
type Import struct {
	// Update changes users who exist, which is otherwise an error. It replaces only what the file has values for.
	Update bool
	DryRun bool
	// Hashed and Stored are called for each password and each user. They need not be safe for concurrent use.
	Hashed, Stored func()
}

// Imported counts what an import did.
type Imported struct {
	Added   int  `json:"added"`
	Updated int  `json:"updated"`
	DryRun  bool `json:"dry_run"`
}

// ImportUsers stores all of a file's users, or none. Its error for a flawed file is userfile.Errors.
func (s *Service) ImportUsers(ctx context.Context, entries []userfile.Entry, job Import) (Imported, error) {
	result := Imported{DryRun: job.DryRun}
	hashes := make([]string, len(entries))
	var flaws userfile.Errors
	write := store.Import{Names: lists.Map(entries, func(e userfile.Entry) string { return e.Name }), Now: s.Now()}
	write.Edit = func(i int, user *model.User, existed bool) error {
		entry := entries[i]
		if existed && !job.Update {
			flaws.Add(entry.Line, fmt.Errorf("the user %q already exists", user.Name))
		}
		if existed {
			result.Updated++
		} else {
			result.Added++
		}
		entry.Apply(user)
		user.PasswordHash = cmp.Or(hashes[i], user.PasswordHash)
		job.Stored()
		return nil
	}
	// Hashing takes long, and must not be inside the transaction.
	if !job.DryRun {
		if err := hashAll(entries, hashes, job.Hashed); err != nil {
			return result, err
		}
	}
	write.DryRun, write.Check = job.DryRun, flaws.OrNil
	err := s.Store.ImportUsers(ctx, write)
	return result, err
}

func hashAll(entries []userfile.Entry, hashes []string, done func()) error {
	var group errgroup.Group
	var reporting sync.Mutex
	group.SetLimit(min(runtime.GOMAXPROCS(0), 4)) // Each takes 19 MiB.
	for i, entry := range entries {
		if entry.Password != "" {
			group.Go(func() (err error) {
				hashes[i], err = password.Hash(entry.Password)
				reporting.Lock()
				defer reporting.Unlock()
				done()
				return err
			})
		}
	}
	return group.Wait()
}
