// Package stored is what the packages of the file formats have in common. A [Request] says
// what is wanted of a file, and how its text is to be read. A format's reader returns
// [Contents], whose matrices are [Entries] as the file holds them. This package turns those
// into systems, vectors and graphs, and refuses whatever would not fit in memory.
package stored
