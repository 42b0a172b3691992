# A resistor network that changes while it is solved. The unknowns are the voltages
# of 144 buses. A line between two buses adds its conductance to their diagonal
# entries and takes it from the two entries that join them, so a trip sets four.
#
#   asolve run examples/grid.yaml --blocks 4 --plot grid.png
version: 1
matrix: grid.mtx
rhs: grid_b.mtx
epochs:
  - label: line 40-41 trips
    set: [[40, 41, 0], [41, 40, 0], [40, 40, 3.125], [41, 41, 3.125]]
  - label: line 40-52 trips
    set: [[40, 52, 0], [52, 40, 0], [40, 40, 2.125], [52, 52, 3.125]]
  - label: generator 105 ramps up
    set_rhs: [[105, 120]]
  - label: buses 66-67 short to ground
    leave: ["66-67"]          # a node that has left holds 0
  - label: the short is cleared
    join: ["66-67"]
  - label: both lines return
    set: [[40, 41, -1], [41, 40, -1], [40, 52, -1], [52, 40, -1],
          [40, 40, 4.125], [41, 41, 4.125], [52, 52, 4.125]]
