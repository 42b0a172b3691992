# asolve whatif --network examples/lines.csv examples/loads.csv --ground dam examples/lines_cases.yaml
- label: both dam circuits are out
  link_out: [Dam 1, Dam 2]
- label: the lake line is out, and the mill stops
  link_out: [north-city]
  set_injection: [[mill, 0]]
- label: the port is cut off
  link_out: [8, 9]
