# A four-qubit chain with XY - YX couplings, whose ground state is complex.
objective:
  hamiltonian:
    terms: "X0 Y1 - Y0 X1 + X1 Y2 - Y1 X2 + X2 Y3 - Y2 X3 + 0.5 Z0 Z1 + 0.5 Z1 Z2 + 0.5 Z2 Z3 + 0.3 X0"
