# From amplitudes to angles, a compact circuit and OpenQASM.
task: prepare
ansatz:
  initial: [0, 1, 1j, 0, -1, 0, 0, 0]     # or {file: state.npy}
  normalize: true
