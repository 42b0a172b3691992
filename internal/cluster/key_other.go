//go:build !unix

package cluster

import "os"

// isPrivate relies on the folders, which on Windows are in the user's profile.
func isPrivate(os.FileInfo) bool { return true }
