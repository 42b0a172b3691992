package matfile

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/asolve/asolve/internal/files/table"
)

var edgeListCases = []readCase{
	{name: "SNAP", file: "# Directed graph\n# FromNodeId\tToNodeId\n10\t2\r\n2\t0\r\n", want: "[0 2 10] 10>2 2>0"},
	{name: "repeats, zeros and loops", file: "1 2 0\n1 2 4\n2 2\n1 2 4\n", want: "[1 2] 1>2:0 1>2:4 2>2 1>2:4"},
	{name: "huge ids", file: "99999999999999999999999 7\n7 007\n-3 7\n", want: "[-3 007 7 99999999999999999999999] 99999999999999999999999>7 7>007 -3>7"},
	{name: "ids saved as floats", file: "1.0,2.0\n2,1.000e+01\n", want: "[1 2 10] 1>2 2>10"},
	{name: "ids with fractions", file: "1.0 1.10\n1.1 1.0\n", want: "[1.0 1.1 1.10] 1.0>1.10 1.1>1.0"},
	{name: "names", file: "ann bob\nbob cy\n", want: "[ann bob cy] ann>bob bob>cy"},
	{name: "names that look like a header", file: "start end\nend start\n", want: "[end start] start>end end>start"},
	{name: "spreadsheet", file: "\ufeffRoads\n\nType;Weight;Target;Source\nx;1,5;\"A; B\";New York\n", want: "[A; B New York] New York>A; B:1.5"},
	{name: "unknown header over numbers", file: "left,right\n1,2\n2,3\n", want: "[1 2 3] 1>2 2>3"},
	{name: "NetworkX", file: "1 2 {'weight': 3}\n2 1 {}\n", want: "[1 2] 1>2:3 2>1"},
	{name: "adjacency lists", file: "1 2 3 4\n2 1\n5\n", want: "[1 2 3 4 5] 1>2 1>3 1>4 2>1"},
	{name: "dense", file: "0 2\n1 0\n", opt: Layout("dense"), want: "[1 2] 1>2:2 2>1"},
	{name: "spellings of one name", file: "Zürich,a\u00a0b\nZu\u0308rich,a b\n", want: "[Zürich a b] Zürich>a b Zürich>a b"},
	{name: "code page", file: "\xd0\xe8\xec a\n", opt: Encoding("cp1251"), want: "[a Рим] Рим>a"},
	{name: "Polish towns, as told", file: "Gda\xf1sk Wroc\xb3aw\n", opt: Encoding("windows-1250"), want: "[Gdańsk Wrocław] Gdańsk>Wrocław"},
	{name: "UTF-8 before the code page", file: "Gdańsk a\n", opt: Encoding("windows-1250"), want: "[Gdańsk a] Gdańsk>a"},
	{name: "a second byte like a separator", file: "\x83\x7c|a\n", opt: Encoding("shift_jis"), want: "[a ポ] ポ>a"},
	{name: "a code page in a comment and a title", file: "# caf\xe9\nStra\xdfen\nsource,target\na,b\n", want: "[a b] a>b"},
	{name: "units", file: "source,target,length\n,,km\na,b,2\n", want: "[a b] a>b:2"},
	{name: "formulas", file: "=1+1 '=1+1\n@ann -\n", want: "['=1+1 - =1+1 @ann] =1+1>'=1+1 @ann>-"},
	{name: "labels in another order", file: ",b,a\na,2,0\nb,0,3\n", want: "[a b] a>b:2 b>a:3"},
	{name: "Matrix Market", file: coordinates("3 3 3; 1 2 0; 1 2 5; 2 1 1"), want: "[1 2 3] 1>2:0 1>2:5 2>1"},
	{name: "symmetric", file: marketFile("matrix coordinate pattern symmetric", "2 2 2; 2 1; 2 2"), want: "[1 2] 2>1 1>2 2>2"},

	{name: "unknown code page", file: "\xd0\xe8\xec a\n", want: "error Encoding"},
	{name: "Polish towns", file: "a b\nGda\xf1sk Wroc\xb3aw\n", want: `error f:2: the name "Gda\xf1sk" is not UTF-8`},
	{name: "negative", file: "a b 1\nb c -2\n", want: `error f:2: the edge "b" -> "c" has weight -2`},
	{name: "negative entry", file: coordinates("2 2 1; 2 1 -1"), want: "error f:3: the edge 2 -> 1 has weight -1"},
	{name: "one node", file: "1 2\n3\n", want: "error f:2:"},
	{name: "two numeric columns", file: "from,to,km,minutes\na,b,1,2\n", want: "error Columns(\"weight=3\") or Columns(\"weight=4\")"},
	{name: "no target", file: "source,weight\na,1\n", want: "error only one column of nodes"},
	{name: "header alone", file: "source,target\n", want: "error no edges"},
	{name: "size line", file: "3 2\n1 2 5\n2 3 5\n", want: "error Layout(\"triplets\") or SkipLines(1)"},
	{name: "lost banner", file: "3 3 2\n1 2\n2 3\n", want: "error SkipLines(1)"},
	{name: "hashtag", file: "a b\n#go b\n", want: "error f:2: \"#go b\" could be a comment or data"},
	{name: "matrix or edges", file: "0 1 1\n1 0 0\n0 1 0\n", want: "error or Layout(\"dense\")"},
}

var dimacsCases = []readCase{
	{name: "plain", file: "c roads\np sp 3 2\na 1 2 7\na 1 2 0\n", want: "[1 2 3] 1>2:7 1>2:0"},
	{name: "too few", file: "p sp 3 2\na 1 2 7\n", want: "error f:2: the file ends after 1 arc"},
	{name: "too many", file: "p sp 3 1\na 1 2 7\na 2 3 1\n", want: "error f:3: more arcs"},
	{name: "unknown node", file: "p sp 3 1\na 1 4 7\n", want: "error f:2: node index 4"},
	{name: "negative", file: "p sp 3 1\na 1 2 -7\n", want: "error f:2: the edge 1 -> 2 has weight -7"},
	{name: "flows", file: "p max 3 1\n", want: "error only shortest paths"},
}

func TestEdgeLists(t *testing.T) { check(t, asGraph, edgeListCases) }

func TestDIMACS(t *testing.T) { check(t, asGraph, dimacsCases) }

func TestLDBCNodesComeFromTheFileBeside(t *testing.T) {
	stem := filepath.Join(t.TempDir(), "g")
	must(t, os.WriteFile(stem+".e", []byte("1 2 0.5\n"), 0o600))
	must(t, os.WriteFile(stem+".v", []byte("1\n2\n9\n"), 0o600))
	if got, err := asGraph(stem + ".e"); got != "[1 2 9] 1>2:0.5" {
		t.Errorf("got %q, %v", got, err)
	}
}

var nodeValueCases = []readCase{
	{name: "plain", file: "1 0.5\n7 2\n1 0.25\n", want: "map[1:0.75 7:2]"},
	{name: "nodes alone", file: "node\nann\nbob\n", want: "map[ann:1 bob:1]"},
	{name: "named columns", file: "Restarts\nweight,note,node\n2,x,New York\n", want: "map[New York:2]"},
	{name: "ids saved as floats", file: "1.0 3\n2.0 4\n", want: "map[1:3 2:4]"},
	{name: "faulty first row", file: "node,weight\na,about 1\nb,2\nc,3\n", want: "error f:2:"},
	{name: "negative", file: "a 1\nb -1\n", want: `error f:2: node "b" has weight -1`},
	{name: "header alone", file: "node,weight\n", want: "error no nodes"},
}

func TestNodeValues(t *testing.T) { check(t, asNodeValues, nodeValueCases) }

func TestWrittenNodesReadBack(t *testing.T) {
	want := map[string]float64{}
	var rows [][]string
	for k, id := range []string{"@ann", "=1+1", "'=1+1", "''=1+1", "'tis", "-", "-1", "+x", "%C3%89cole", "#go", "a,b", "node", "New York"} {
		want[id], rows = float64(k), append(rows, []string{id, strconv.Itoa(k)})
	}
	for _, name := range []string{"ranks.csv", "ranks.tsv"} {
		path := filepath.Join(t.TempDir(), name)
		must(t, WriteTable(path, []string{"node", "rank"}, slices.Values(rows)))
		if got, err := ReadNodeValues(path); !maps.Equal(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestNetworks(t *testing.T) {
	check(t, func(path string, opts ...Option) (string, error) {
		links, err := table.ReadLinks(path, opts...)
		return fmt.Sprint(links), err
	}, []readCase{
		{name: "named", file: "limit,to,from,weight\n,a,b,-2\n\n3,c,a,4\n", want: "&{[a b c] [1 0] [0 2] [-2 4] true [NaN 3] [] [2 4]}"},
		{name: "by position", file: "1 2 5 9\n2 3 6\n", want: "&{[1 2 3] [0 1] [1 2] [5 6] true [9 NaN] [] [1 2]}"},
		{name: "no limits", file: "source,target,weight,limit,line\na,b,2,,7\n", want: "&{[a b] [0] [1] [2] true [] [7] [2]}"},
		{name: "an empty weight", file: "source,target,weight,limit\na,b,2,1\nb,c,,1\n", want: "error f:3: the weight is missing"},
		{name: "reactances", file: "from,to,x\na,b,0.1\n", want: "error 1 over its reactance"},
	})
	check(t, func(path string, opts ...Option) (string, error) {
		values, err := table.ReadNodeValues(path, opts...)
		return fmt.Sprint(values), err
	}, []readCase{
		{name: "named", file: "node,injection\nb,-1.5\na,2\nb,1\n", want: "[{b -1.5 2} {a 2 3} {b 1 4}]"},
		{name: "chosen", file: "bus;kV;MW\n7;380;-1,5\n", opt: ForVectors(Columns("value=MW")), want: "[{7 -1.5 2}]"},
		{name: "no values", file: "a\nb\n", want: "error f:1: the weight is missing"},
		{name: "no rows", file: "node,injection\n", want: "[]"},
		{name: "a missing value", file: "a 1\nb\n", want: "error f:2:"},
	})
}
