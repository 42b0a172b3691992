package matfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/asolve/asolve/internal/files/stored"
)

// A doubtfulCase is a file that a careless reader would take for another.
type doubtfulCase struct {
	name, file string // in text, ";" ends a line
	want       string // the right reading
	// first is what becomes of the file without flags, if it is not read rightly and
	// in silence. With the flags, if there are any, it must be.
	first outcome
	flags string
}

type outcome int

const (
	silent    outcome = iota
	warned            // read as want, with a warning
	suspected         // read otherwise, with a warning
	ambiguous         // refused with an Doubt
	refused           // refused with another error
)

func (c doubtfulCase) text() string {
	if strings.Contains(c.file, "\x00") {
		return c.file
	}
	return strings.ReplaceAll(c.file, ";", "\n") + "\n"
}

const ring = "[10 20 30] 10>20 20>30 30>10"

var doubtfulGraphs = []doubtfulCase{
	{name: "names from URLs", file: "ann %C3%89cole;%C3%89cole bob;bob ann", want: "[%C3%89cole ann bob] ann>%C3%89cole bob>ann %C3%89cole>bob"},
	{name: "round numbers of R", file: "99999 1e+05;100000 99999", want: "[99999 100000] 99999>100000 100000>99999"},
	{name: "commas in names", file: "Paris,_Texas Dallas;Dallas Paris,_Texas", want: "[Dallas Paris,_Texas] Paris,_Texas>Dallas Dallas>Paris,_Texas"},
	{name: "tuples", file: "(0, 0) (0, 1);(0, 1) (0, 0)", want: "[(0, 0) (0, 1)] (0, 0)>(0, 1) (0, 1)>(0, 0)"},
	{name: "two attributes", file: "10 20 {'weight': 2, 'color': 'red'}", want: "[10 20] 10>20:2"},
	{name: "three attributes", file: "10 20 {'lanes': 4, 'weight': 2, 'color': 'red'}", want: "[10 20] 10>20:2"},
	{name: "two attributes of numbers", file: "1 2 {'time, min': 5, 'km': 3}", want: "[1 2] 1>2:5", first: ambiguous, flags: "--columns=weight=timemin"},
	{name: "lengths", file: "1 2 {'length': 5};1 3 {'length': 100};2 3 {'length': 5}", want: "[1 2 3] 1>2:5 1>3:100 2>3:5"},
	{name: "an index without a name", file: " source target;0 10 20;1 20 30;2 30 10", want: ring},
	{name: "an index called id", file: "id,user,friend;0,10,20;1,20,30;2,30,10", want: ring, first: ambiguous, flags: "--columns=source=2,target=3"},
	{name: "an index called id beside a path", file: "id,user,friend;0,1,2;1,2,3;2,3,1", want: "[1 2 3] 1>2 2>3 3>1", first: ambiguous, flags: "--columns=source=2,target=3"},
	{name: "row names of R", file: `"1" 2 1;"2" 3 1;"3" 1 3`, want: "[1 2 3] 2>1 3>1 1>3", first: ambiguous, flags: "--columns=source=2,target=3"},
	{name: "a weighted tree", file: "1 0 4;2 0 5;3 1 2", want: "[0 1 2 3] 1>0:4 2>0:5 3>1:2", first: warned, flags: "--columns=source=1,target=2"},
	{name: "a data frame", file: ",0,1;0,10,20;1,20,30;2,30,10", want: ring},
	{name: "a data frame without its index", file: "0,1;10,20;20,30;30,10", want: ring, first: ambiguous, flags: "--header=yes"},
	{name: "a header that is also an edge", file: "0,1;0,1;1,0", want: "[0 1] 0>1 1>0", first: suspected, flags: "--header=yes"},
	{name: "an empty weight", file: "a,b,2;b,c,;c,a,3", want: "[a b c] a>b:2 b>c:7 c>a:3", first: refused, flags: "--missing-weight=7"},
	{name: "an absent weight", file: "a b 2;b c;c a 3", want: "[a b c] a>b:2 b>c c>a:3", first: warned, flags: "--missing-weight=1"},
	{name: "letter case", file: "London Paris;Paris LONDON", want: "[LONDON London Paris] London>Paris Paris>LONDON", first: warned},
	{name: "leading zeros", file: "007 8;8 7", want: "[007 7 8] 007>8 8>7", first: warned},
	{name: "full-width letters", file: "ann bob;bob ａｎｎ", want: "[ann bob ａｎｎ] ann>bob bob>ａｎｎ", first: warned},
	{name: "a final period", file: "go.dev. a.org;a.org go.dev", want: "[a.org go.dev go.dev.] go.dev.>a.org a.org>go.dev", first: warned},
}

var doubtfulVectors = []doubtfulCase{
	{name: "an index called dof", file: "dof,load;0,1.0;1,1.0;2,1.0", want: "[[1 1 1]]"},
	{name: "a series sorted by value", file: ",0;2,1.0;0,2.0;1,3.0", want: "[[2 3 1]]"},
	{name: "a series without its index", file: "0;1.0;2.0;3.0", want: "[[1 2 3]]"},
	{name: "a series with an index label", file: "index,0;0,1.0;1,2.0;2,3.0", want: "[[1 2 3]]"},
	{name: "an index without a header", file: "2,1.0;0,2.0;1,3.0", want: "[[2 3 1]]", first: ambiguous, flags: "--columns=index=1"},
	{name: "a stored solution", file: "1 0.5;2 0.25;3 1e-09", want: "[[1 2 3] [0.5 0.25 1e-09]]", first: warned, flags: "--columns=index=none"},
	{name: "an index from 1", file: "1,0.5;2,2.5;3,1.5", want: "[[0.5 2.5 1.5]]", first: ambiguous, flags: "--columns=index=1"},
	{name: "an index without values", file: "dof,load;1,;2,;3,", want: "[[1 2 3]]", first: refused, flags: "--columns=value=1"},
	{name: "an empty column of notes", file: "dof,load,note;3,4,;1,5,;2,6,", want: "[[5 6 4]]", first: warned, flags: "--columns=value=load"},
	{name: "a column of notes", file: "dof,load,note;3,4,top;1,5,end;2,6,side", want: "[[5 6 4]]", first: warned, flags: "--columns=value=load"},
	{name: "an empty value", file: "dof,load;1,;2,5;3,6", first: refused},
	{name: "no imaginary parts", file: "real,imag;1,;2,;3,", first: refused},
}

var doubtfulMatrices = []doubtfulCase{
	{name: "a size line of floats", file: "2.0e+00 2.0e+00 4.0e+00;1.0e+00 1.0e+00 4.0e+00;1.0e+00 2.0e+00 -1.0e+00;2.0e+00 1.0e+00 -1.0e+00;2.0e+00 2.0e+00 3.0e+00", want: shownM + " [] []"},
	{name: "a header in a comment", file: "# col,row,value;1,1,4;2,1,1;1,2,2;2,2,3", want: "4 1; 2 3 [] []"},
	{name: "a column that is seldom filled", file: "col,row,value,note;1,1,4,;2,1,1,checked;1,2,2,;2,2,3,", want: "4 1; 2 3 [] []"},
	{name: "no values", file: "row,col,value;1,1,;2,2,", first: refused},
	{name: "one triangle", file: petscUpper, want: "4 1; 1 3 [] []", first: suspected, flags: "--symmetric=true"},
	{name: "a triangular matrix", file: petscUpper, want: upperM + " [] []", first: warned, flags: "--symmetric=false"},
}

var doubtfulNodes = []doubtfulCase{
	{name: "an empty weight", file: "node,weight;ann,;cy,2", first: refused},
	{name: "a series", file: ",0;ann,3.0;cy,2.0", want: "map[ann:3 cy:2]"},
}

func TestDoubtfulFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	for _, group := range []struct {
		read  reader
		cases []doubtfulCase
	}{{asGraph, doubtfulGraphs}, {asVectors(3), doubtfulVectors}, {asSystem, doubtfulMatrices}, {asNodeValues, doubtfulNodes}} {
		for _, c := range group.cases {
			must(t, os.WriteFile(path, []byte(c.text()), 0o600))
			got, warnings, err := withWarnings(group.read, path)
			_, isAmbiguous := errors.AsType[*stored.Doubt](err)
			if ok := map[outcome]bool{
				silent:    got == c.want && len(warnings) == 0,
				warned:    got == c.want && len(warnings) > 0,
				suspected: got != c.want && len(warnings) > 0,
				ambiguous: isAmbiguous,
				refused:   err != nil && !isAmbiguous,
			}; !ok[c.first] {
				t.Errorf("%s: got %s, %q, %v; want %s and outcome %d", c.name, got, warnings, err, c.want, c.first)
			}
			if c.flags == "" {
				continue
			}
			if got, warnings, err := withWarnings(group.read, path, optionsOf(c.flags)...); got != c.want || len(warnings) > 0 {
				t.Errorf("%s with %s: got %s, %q, %v; want %s", c.name, c.flags, got, warnings, err, c.want)
			}
		}
	}
}

func TestSolutionsThatLookLikeOtherTablesReadBack(t *testing.T) {
	for _, columns := range [][][]float64{
		{{0, 1, 2, 3}}, {{1, 2, 3, 4}, {5, 6, 7, 8}}, {{4, 2, 1, 3}, {0.5, 1.5, 2.5, 3.5}}, {{0, 5, 5}, {1, 5, 0.5}, {2, 1, 1}},
	} {
		for _, name := range []string{"x.csv", "x.tsv", "x.txt"} {
			path := filepath.Join(t.TempDir(), name)
			must(t, WriteVectors(path, columns...))
			if got, err := asVectors(len(columns[0]))(path); got != fmt.Sprint(columns) {
				t.Errorf("%s: got %s, %v; want %v", name, got, err, columns)
			}
		}
	}
}

func asNodeValues(path string, opts ...Option) (string, error) {
	values, err := ReadNodeValues(path, opts...)
	return fmt.Sprint(values), err
}

// FuzzTwoReadings holds the readers to their word: if a table is refused for having two
// readings, then the flag that the message gives for each settles that doubt.
func FuzzTwoReadings(f *testing.F) {
	for g, cases := range map[stored.Goal][]doubtfulCase{stored.WantGraph: doubtfulGraphs, stored.WantVectors: doubtfulVectors, stored.WantMatrix: doubtfulMatrices} {
		for _, c := range cases {
			f.Add([]byte(c.text()), uint8(g))
		}
	}
	for g, cases := range map[stored.Goal][]readCase{stored.WantGraph: edgeListCases, stored.WantMatrix: tableCases} {
		for _, c := range cases {
			f.Add([]byte(c.file), uint8(g))
		}
	}
	f.Fuzz(func(t *testing.T, file []byte, g uint8) {
		doubtOf := func(flags ...string) *stored.Doubt {
			req := stored.Request{Goal: stored.Goal(g % 3)}
			if err := stored.Apply(&req, append(optionsOf(flags...), asFlags)); err != nil && !strings.Contains(flags[0], "weight=") { // an attribute's key may have no letters
				t.Fatal(err)
			}
			c, err := readBytes(file, req, parse)
			if err == nil && c.Graph != nil {
				checkGraph(t, c.Graph)
			}
			doubt, _ := errors.AsType[*stored.Doubt](err)
			return doubt
		}
		doubt := doubtOf()
		if doubt == nil {
			return
		}
		for _, flag := range doubt.Options {
			if again := doubtOf(flag); again != nil && *again == *doubt {
				t.Errorf("%s does not settle %q", flag, doubt)
			}
		}
	})
}
