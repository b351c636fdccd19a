# Gate counts of the four-qubit settings: the paper's model, compact, and routed on a line.
task: resources
ansatz:
  nqubits: 4
  kind: real
