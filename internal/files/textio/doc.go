// Package textio is the one place where input is opened, decompressed and decoded.
//
// [Open] gives the bytes of a file, undoing gzip, bzip2 and zstd. [NewLines] gives their
// text, line by line or in blocks of whole lines. A byte-order mark says what the text is;
// else it is UTF-8; else it is what the caller names. No type here may be used by two
// goroutines at once.
//
// The package also has what all formats of text share: errors that name a line, words,
// and a pipeline that parses or formats lines on all cores.
package textio
