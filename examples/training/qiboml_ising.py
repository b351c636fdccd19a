"""Train the ansatz in qiboml from shots, with the paper's 1 + 2n settings per gradient. Needs the `qiboml` extra."""

import numpy as np
import torch
from qibo.backends import NumpyBackend
from qibo.hamiltonians import TFIM
from qiboml.interfaces.pytorch import QuantumModel
from qiboml.models.decoding import Expectation

import qibo_hopf as qh
from qibo_hopf.qiboml import HopfDifferentiation

backend = NumpyBackend()
chart = qh.HopfChart(3)
hamiltonian = TFIM(3, h=1.0, dense=False, backend=backend)
model = QuantumModel(
    qh.ansatz(chart),
    Expectation(3, observable=hamiltonian, nshots=2000, backend=backend),
    parameters_initialization=np.full(chart.nparams, 0.6),
    differentiation=HopfDifferentiation(seed=1, target=qh.Simulator("tree")),
)
optimizer = torch.optim.SGD(model.parameters(), lr=0.1)
for _ in range(80):
    optimizer.zero_grad()
    model().sum().backward()
    optimizer.step()

theta = model.circuit_parameters.detach().numpy()
print(f"trained: {qh.value(qh.Energy(hamiltonian), chart, theta).value:.6f}")
print(f"exact: {hamiltonian.eigenvalues()[0]:.6f}")
