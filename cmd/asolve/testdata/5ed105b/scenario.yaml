matrix: A.csv
rhs: b.csv
epochs:
  - {set: [[1, 2, 500]], label: jacobi diverges}
  - {add: [[1, 2, -501]], rhs: ones.csv}
