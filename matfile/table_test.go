package matfile

import (
	"testing"
)

var tableCases = []readCase{
	{name: "CSV", file: "4,-1\n-1,3\n", want: shownM},
	{name: "spaces", file: "  4  -1\n -1   3\n", want: shownM},
	{name: "TSV with a title and a header", file: "Stiffness\n\na\tb\n4\t-1\n-1\t3\n", want: shownM},
	{name: "semicolons", file: "sep=;\n4,5;-1\n-1;1.234,5\n;\n", want: "4.5 -1; -1 1234.5"},
	{name: "quoted thousands", file: "\"1,234.5\",0\n0,1\n", want: "1234.5 0; 0 1"},
	{name: "pandas", file: ",0,1\n0,4,-1\n1,-1,3\n", want: shownM},
	{name: "pandas without index", file: "0,1\n4,-1\n-1,3\n", want: shownM},
	{name: "R", file: "\"V1\" \"V2\"\n\"1\" 4 -1\n\"2\" -1 3\n", want: shownM},
	{name: "labels", file: ",a,b\na,4,-1\nb,-1,3\n", want: shownM},
	{name: "labels in another order", file: ",rain,sun\nsun,0.1,0.9\nrain,0.5,0.5\n", want: "0.9 0.1; 0.5 0.5"},
	{name: "labels in another case", file: "state,Rain,Sun\nsun,0.1,0.9\nrain,0.5,0.5\n", want: "0.9 0.1; 0.5 0.5"},
	{name: "numbered columns in another order", file: ",1,0\n0,-1,4\n1,3,-1\n", want: shownM},
	{name: "a label that could name an index", file: ",no,yes\nno,4,1\nyes,2,3\n", want: "4 1; 2 3"},
	{name: "equations and unknowns", file: ",x,y\neq1,4,-1\neq2,-1,3\n", want: shownM},
	{name: "a misspelled label", file: ",rian,sun\nsun,0.1,0.9\nrain,0.5,0.5\n", want: "error f:1: the labels of the columns do not match"},
	{name: "labels at the right", file: "b,a,\n-1,4,a\n3,-1,b\n", want: shownM},
	{name: "notes", file: ",a,b,note\na,4,-1,\nb,-1,3,checked\n", want: shownM},
	{name: "an empty column", file: ",a,b\na,4,\nb,-1,\n", want: `error column 3 ("b") is empty`},
	{name: "triplets without values", file: "row,col\n1,1\n2,2\n", want: "error one column and one value"},
	{name: "3×3", file: "2 -1 0\n-1 2 -1\n0 -1 2\n", want: "2 -1 0; -1 2 -1; 0 -1 2"},
	{name: "triplets", file: "1 1 4\n1 2 -1\n2 1 -1\n2 2 3\n", want: shownM},
	{name: "triplets saved as floats", file: "1.0e+00 1.0e+00 4\n2.0e+00 2.0e+00 3\n", want: "4 0; 0 3"},
	{name: "named triplets", file: "Value,Col,Row\n4,1,1\n1,2,1\n3,2,2\n", want: "4 1; 0 3"},
	{name: "triplets with decimal commas", file: "1 1 4,5\n2 2 3,5\n", want: "4.5 0; 0 3.5"},
	{name: "lost banner", file: marketM[len(banner):], want: shownM},
	{name: "last entry first", file: "2 2 5\n1 1 4\n1 2 -1\n2 1 -1\n", want: "4 -1; -1 5"},

	{name: "either layout", file: "1 1 4\n2 2 3\n3 3 5\n", want: "error Layout(\"dense\") or Layout(\"triplets\")"},
	{name: "told dense", file: "1 1 4\n2 2 3\n3 3 5\n", opt: Layout("dense"), want: "1 1 4; 2 2 3; 3 3 5"},
	{name: "told triplets", file: "1 1 4\n2 2 3\n3 3 5\n", opt: Layout("triplets"), want: "4 0 0; 0 3 0; 0 0 5"},
	{name: "size or entry", file: "2 2 3\n1 1 4\n1 2 -1\n2 1 -1\n", want: "error f:1: this line could be an entry"},
	{name: "from 0", file: "0 0 4\n1 1 3\n", want: "error f:1: row index 0: a table of entries counts from 1 (use IndexBase(0)"},
	{name: "told from 0", file: "0 0 4\n1 1 3\n", opt: IndexBase(0), want: "4 0; 0 3"},
	{name: "either mark", file: "1.234;0\n0;1\n", want: "error Decimal(\"point\") or Decimal(\"comma\")"},
	{name: "told comma", file: "1.234;0\n0;1\n", opt: Decimal("comma"), want: "1234 0; 0 1"},
	{name: "told point", file: "1.234;0\n0;1\n", opt: Decimal("point"), want: "1.234 0; 0 1"},
	{name: "ragged", file: "4,-1\n-1,3,5\n", want: "error f:2: the line has 3 cells"},
	{name: "empty cell", file: "4,,1,1\n1,2,3,4\n", want: "error f:1: a cell is empty"},
	{name: "faulty first row", file: "#DIV/0!,1\n1,2\n", want: "error f:1:"},
	{name: "complex", file: "(1+2j),(0+0j)\n(0+0j),(1+0j)\n", want: "error complex"},
	{name: "complex columns", file: "row,col,re,im\n1,1,4,1\n", want: "error complex"},
	{name: "open quote", file: "\"4,1\n1,2\n", want: "error never closed"},
	{name: "prose", file: "Dear reader\nthis is text\n", want: "error no known format"},
}

func TestTables(t *testing.T) { check(t, asMatrix, tableCases) }

func TestVectors(t *testing.T) {
	const b = "[[2 5]]"
	check(t, asVectors(2), []readCase{
		{name: "array", file: marketFile("matrix array real general", "2 1; 2; 5"), want: b},
		{name: "coordinate", file: coordinates("2 1 3; 2 1 5; 1 1 3; 1 1 -1"), want: b},
		{name: "row", file: marketFile("matrix array real general", "1 2; 2; 5"), want: b},
		{name: "vector object", file: marketFile("vector coordinate real general", "2 1; 2 5"), want: "[[0 5]]"},
		{name: "bare", file: "2\n5", want: b},
		{name: "bare row", file: "2 5\n", want: b},
		{name: "CSV row", file: "2,5\n", want: b},
		{name: "header", file: "b\n2\n5\n", want: b},
		{name: "indexed", file: "index,value\n2,5\n1,2\n", want: b},
		{name: "the index last", file: "load,node\n5,2\n2,1\n", want: b},
		{name: "the index last, by a lesser name", file: "load bus\n5 2\n2 1\n", want: b},
		{name: "two indices", file: "id,node,load\n1,2,5\n2,1,2\n", want: b},
		{name: "two columns", file: "2 1\n5 0\n", want: "[[2 5] [1 0]]"},
		{name: "decimal commas", file: "2,5\n5,05\n", want: "[[2.5 5.05]]"},
		{name: "either", file: "2,5\n5,5\n", want: "error Decimal"},
		{name: "told comma", file: "2,5\n5,5\n", opt: Decimal("comma"), want: "[[2.5 5.5]]"},
		{name: "told point", file: "2,5\n5,5\n", opt: Decimal("point"), want: "[[2 5] [5 5]]"},
		{name: "only an index", file: "dof\n1\n2\n", want: "error only a column that numbers the rows"},
		{name: "the index of an empty frame", file: "\"\"\n0\n1\n", want: "error only a column that numbers the rows"},
		{name: "an index with empty values", file: "0,\n1,\n", want: "error only a column that numbers the rows"},
		{name: "a series of missing values", file: ",b\n0,\n1,\n", want: "error only a column that numbers the rows"},
		{name: "values that count", file: "b\n1\n2\n", want: "[[1 2]]"},
		{name: "too long", file: "2\n5\n7\n", want: "error the vector has 3 values, but the matrix has 2 rows"},
		{name: "nan", file: "2\nnan\n", want: "error f:2:"},
	})
}

func TestLabelsAreMatchedAcrossFiles(t *testing.T) {
	labels := MatchLabels()
	check(t, asMatrix, []readCase{
		{name: "first", file: ",b,a\na,-1,4\nb,3,-1\n", opt: labels, want: shownM},
		{name: "a later one", file: ",a,b\nb,-1,5\na,4,-2\n", opt: labels, want: "4 -2; -1 5"},
	})
	check(t, asVectors(2), []readCase{
		{name: "a column", file: "b,5\na,2\n", opt: labels, want: "[[2 5]]"},
		{name: "labels last", file: "load,node\n5,b\n2,a\n", opt: labels, want: "[[2 5]]"},
		{name: "a row", file: "b,a\n5.0,2.0\n", opt: labels, want: "[[2 5]]"},
		{name: "an unknown label", file: "b,5\nc,2\n", opt: labels, want: "error do not match those of the matrix"},
	})
}

func TestAnyShape(t *testing.T) {
	const tall = "1 0; 1 1; 1 2"
	check(t, asSystem, []readCase{
		{name: "a table", file: "0,1\n1.0,0.0\n1.0,1.0\n1.0,2.0\n", opt: AnyShape(), want: tall + " [] []"},
		{name: "arrays", file: zipped("X.npy", npyFile("<i4", "3, 2", []int32{1, 0, 1, 1, 1, 2}), "b.npy", npyInts(1, 2, 4)), opt: AnyShape(), want: tall + " [[1 2 4]] []"},
		{name: "three columns of integers", file: "1 1 1\n1 2 4\n1 3 9\n1 4 16\n", opt: AnyShape(), want: "error dense matrix or triplets"},
	})
}
