// Package archive finds a matrix and its right-hand side in a tar or zip file, without unpacking it to disk.
package archive

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/asolve/asolve/internal/files/numpy"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// maxMembers is far above the few hundred files of SuiteSparse's longest sequences of matrices.
const maxMembers = 10_000

var errMembers = fmt.Errorf("the archive has more files than the limit of %d; unpack it and name the one to read", maxMembers)

// A Parser reads a file of any format.
type Parser func(*textio.Input, stored.Request) (*stored.Contents, error)

// Is reports whether head begins a tar or zip file.
func Is(head []byte) bool { return bytes.HasPrefix(head, []byte("PK\x03\x04")) || isTar(head) }

// Read picks the files that are meant, and has parse read them.
func Read(in *textio.Input, req stored.Request, parse Parser) (*stored.Contents, error) {
	switch {
	case req.InArchive:
		return nil, errors.New("an archive within an archive is not read; unpack the outer one")
	case isTar(in.Head()):
		return readTar(in, req, parse)
	}
	return readZip(in, req, parse)
}

func isTar(head []byte) bool {
	return len(head) >= 512 && (string(head[257:263]) == "ustar\x00" || string(head[257:265]) == "ustar  \x00")
}

func readTar(in *textio.Input, req stored.Request, parse Parser) (*stored.Contents, error) {
	a := &archive{in: in, req: req, parse: parse}
	r := tar.NewReader(in)
	for count := 0; ; count++ {
		header, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			// The checksum of a compressed archive comes after its last file.
			if _, err := io.Copy(io.Discard, in); err != nil {
				return nil, err
			}
			return a.contents()
		case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, tar.ErrHeader):
			return nil, errors.New("the tar archive is damaged or cut short")
		case err != nil:
			return nil, err
		case count == maxMembers:
			return nil, errMembers
		case header.Typeflag == tar.TypeReg && !hasHoles(header):
			a.offer(header.Name, header.Size, func() (io.Reader, error) { return r, nil })
		}
	}
}

// hasHoles is true of a sparse file, whose zeros no limit on expansion would see.
func hasHoles(header *tar.Header) bool {
	for key := range header.PAXRecords {
		if strings.HasPrefix(key, "GNU.sparse.") {
			return true
		}
	}
	return false
}

func readZip(in *textio.Input, req stored.Request, parse Parser) (*stored.Contents, error) {
	file, err := in.RandomAccess()
	if err != nil {
		return nil, err
	}
	r, err := zip.NewReader(file, file.Size())
	if err != nil {
		return nil, fmt.Errorf("the zip or .npz file is damaged or cut short (%w)", err)
	}
	if len(r.File) > maxMembers {
		return nil, errMembers
	}
	r.RegisterDecompressor(zip.Deflate, flate.NewReader)
	arrays := map[string]*zip.File{}
	for _, member := range r.File {
		if member.Name == "[Content_Types].xml" || member.Name == "mimetype" {
			return nil, textio.ErrWorkbook
		}
		if name, isArray := strings.CutSuffix(member.Name, ".npy"); isArray {
			arrays[name] = member
		}
	}
	if len(arrays) == len(r.File) {
		return numpy.ReadArchive(arrays, req)
	}
	a := &archive{in: in, req: req, parse: parse}
	for _, member := range r.File {
		a.offer(member.Name, int64(member.UncompressedSize64), func() (io.Reader, error) { return member.Open() })
	}
	return a.contents()
}

// An archive picks the matrix and its right-hand side from files that come in any order.
type archive struct {
	in    *textio.Input
	req   stored.Request
	parse Parser

	named  *member   // NAME/NAME.mtx, as SuiteSparse has it
	others []*member // only the first is read, in case it stays the only one
	rhs    []*member
}

// A member is a file of an archive. Its fault matters only if it is picked.
type member struct {
	name, stem string
	size       int64
	contents   *stored.Contents
	reading    stored.Reading
	err        error
}

// maxRightSides bounds the work on files that may not belong to the matrix.
const maxRightSides = 16

func (a *archive) offer(name string, size int64, open func() (io.Reader, error)) {
	folder, file := path.Split(strings.ToLower(name))
	stem, extension := extensionsOf(file)
	if file == "" || file[0] == '.' || strings.HasPrefix(file, "readme") || strings.HasPrefix(file, "licen") ||
		slices.Contains([]string{".md", ".pdf", ".png", ".html", ".info", ".m", ".py"}, extension) {
		return
	}
	m := &member{name: strings.Map(textio.Printable, name), stem: stem, size: size}
	switch isRHS := stem == "b" || stem == "rhs" || strings.HasSuffix(stem, "_b"); {
	case stem == path.Base(folder) && (extension == ".mtx" || extension == ".rb" || extension == ".mat") && a.named == nil:
		a.named = m
	case isRHS && len(a.rhs) < maxRightSides:
		a.rhs = append(a.rhs, m)
		a.read(m, open, stored.WantVectors)
		return
	default:
		if a.others = append(a.others, m); len(a.others) > 1 || a.named != nil {
			return
		}
	}
	a.read(m, open, a.req.Goal)
}

func extensionsOf(file string) (stem, extension string) {
	for _, compression := range []string{".gz", ".bz2", ".zst"} {
		file = strings.TrimSuffix(file, compression)
	}
	return strings.TrimSuffix(file, path.Ext(file)), path.Ext(file)
}

func (a *archive) read(m *member, open func() (io.Reader, error), g stored.Goal) {
	req := a.req
	if g != req.Goal {
		req.Variable = "" // it names the matrix
	}
	req.Goal, req.InArchive = g, true
	r, err := open()
	if err != nil {
		m.err = fmt.Errorf("%s: %w", m.name, err)
		return
	}
	in, err := textio.NewInput(a.in.Name+"("+m.name+")", r, m.size)
	if err != nil {
		m.err = err
		return
	}
	defer in.Close()
	m.reading.File, req.Reading = in.Name, &m.reading
	m.contents, err = a.parse(in, req)
	m.err = textio.InFile(in.Name, err)
}

func (a *archive) contents() (*stored.Contents, error) {
	main := a.named
	switch {
	case main != nil:
	case len(a.others) == 1:
		main = a.others[0]
	case len(a.others) > 1:
		return nil, fmt.Errorf("the archive holds %d files that could be meant, such as %s and %s; unpack it and name one",
			len(a.others), textio.Quote(a.others[0].name), textio.Quote(a.others[1].name))
	case len(a.rhs) == 1:
		a.req.Reading.Include(a.rhs[0].reading)
		return a.rhs[0].contents, a.rhs[0].err
	default:
		return nil, errors.New("the archive holds no matrix or graph")
	}
	a.req.Reading.Include(main.reading)
	if main.err != nil || a.req.Goal == stored.WantGraph {
		return main.contents, main.err
	}
	for _, m := range a.rhs {
		if m.stem != main.stem+"_b" && m.stem != "b" && m.stem != "rhs" {
			a.req.Reading.Warnf(0, "%s is not taken for the right-hand side of %s; unpack it to use it", textio.Quote(m.name), textio.Quote(main.name))
			continue
		}
		if m.err != nil {
			return nil, m.err
		}
		a.req.Reading.Include(m.reading)
		main.contents.RHS = m.contents.Vectors()
	}
	return main.contents, nil
}
