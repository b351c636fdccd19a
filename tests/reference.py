"""Slow, plain versions of what the package computes, written from the paper and sharing no code with it."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

ROOT = Path(__file__).parents[1]
RUNCARDS = ROOT / "runcards"
FULL_CI = {"h2": -1.137270174661, "heh_plus": -2.851024029977, "lih": -7.882403410336}
KINDS = ("real", "complex")
STAR = [(0, 2), (1, 2), (2, 3), (2, 4)]
LINE = [(0, 1), (1, 2), (2, 3), (3, 4)]
PAULI = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}


def dense(terms):
    """The matrix of {label: coefficient}, with qubit 0 on the left."""
    return sum(c * functools.reduce(np.kron, [PAULI[letter] for letter in label]) for label, c in terms.items())


def matrix_of(operator):
    return operator @ np.eye(2**operator.nqubits)


def reachable(matrix, start):
    labels = connected_components(np.abs(matrix) > 1e-12, directed=False)[1]
    return np.flatnonzero(labels == labels[start])


def random_terms(rng, nqubits, count):
    return {"".join(rng.choice(list("IXYZ"), nqubits)): rng.normal() for _ in range(count)}


def text_of(terms):
    return "\n".join(f"{label} {coefficient!r}" for label, coefficient in terms.items())


def random_state(rng, nqubits, kind="real"):
    state = rng.normal(size=2**nqubits) + (1j * rng.normal(size=2**nqubits) if kind == "complex" else 0)
    return state / np.linalg.norm(state)


def wild_angles(rng, chart):
    """Far outside the canonical ranges."""
    return rng.uniform(-7, 7, chart.nparams)


def hopf_state(theta, nqubits):
    """Definition 2."""
    size, state = 2**nqubits, []
    for leaf in range(size):
        amplitude, node = 1.0, 1
        for bit in map(int, f"{leaf:0{nqubits}b}"):
            amplitude *= np.sin(theta[node - 1]) if bit else np.cos(theta[node - 1])
            node = 2 * node + bit
        state.append(amplitude * np.exp(1j * theta[size - 1 + leaf]) if len(theta) > size else amplitude)
    return np.array(state)


def derivative(function, theta, step=1e-6):
    """Centred differences, with the parameter as the last axis."""
    columns = [
        (function(theta + step * unit) - function(theta - step * unit)) / (2 * step) for unit in np.eye(len(theta))
    ]
    return np.array(columns).T


def execute(circuit, backend="numpy"):
    from qibo.backends import construct_backend

    options = {"platform": "numba"} if backend == "qibojit" else {}
    return construct_backend(backend, **options).execute_circuit(circuit).state()


def model_of(*rules):
    from qibo.noise import NoiseModel

    model = NoiseModel()
    for rule in rules:
        model.add(*rule)
    return model


def distribution(circuit):
    """The exact probabilities of a circuit's one measurement, in the order of its arguments."""
    from qibo import Circuit

    *gates, measurement = circuit.queue
    bare = Circuit(circuit.nqubits)
    bare.add(gates)
    table = (np.abs(execute(bare)) ** 2).reshape([2] * circuit.nqubits)
    measured = measurement.target_qubits
    return np.moveaxis(table, measured, range(len(measured))).reshape(2 ** len(measured), -1).sum(axis=1)


def two_qubit_gates(circuit):
    assert all(len(gate.qubits) <= 2 for gate in circuit.queue)
    return [(gate.name, gate.qubits) for gate in circuit.queue if len(gate.qubits) == 2]


class Molecule(NamedTuple):
    """STO-3G, by PySCF and OpenFermion: see docs/files.md."""

    path: Path
    start: str
    full_ci: float
    sector: tuple[int, int]
    next_state: float | None = None


DATA = ROOT / "tests" / "data"
MOLECULES = {
    each.path.stem: each
    for each in (
        Molecule(RUNCARDS / "h2.txt", "1100", -1.137270174661, (1, 2)),
        Molecule(RUNCARDS / "heh_plus.txt", "1100", -2.851024029977, (2, 4)),
        Molecule(RUNCARDS / "h4_chain.txt", "11110000", -2.1026084810, (5, 20), -1.8081022803),
        Molecule(RUNCARDS / "lih.txt", "111100000000", -7.882403410336, (8, 69)),
        Molecule(RUNCARDS / "h2o.txt", "11111111110000", -75.012578241091, (10, 133)),
        Molecule(DATA / "h2_bravyi_kitaev.txt", "1000", -1.1372701747, (1, 2), 0.4798361182),
        Molecule(DATA / "heh_parity.txt", "1000", -2.8510240300, (2, 4), -2.0387412470),
        Molecule(DATA / "ch2_singlet.txt", "111111000000", -38.4324450380, (8, 104), -38.2151263231),
        Molecule(DATA / "n2.txt", "11111111111111000000", -107.6528287306, (15, 1824), -107.0260849815),
    )
}


def molecule(name):
    """Its energy, its real chart and its facts."""
    import qibo_hopf as qh

    facts = MOLECULES[name]
    return qh.Energy(qh.PauliSum.read(facts.path)), qh.HopfChart(len(facts.start)), facts


def lowering_operators(nqubits):
    """Jordan-Wigner's a_k, as sparse matrices."""
    from scipy import sparse

    factors = [[np.diag([1, -1])] * k + [[[0, 1], [0, 0]]] + [np.eye(2)] * (nqubits - 1 - k) for k in range(nqubits)]
    return [
        sparse.csr_array(functools.reduce(functools.partial(sparse.kron, format="csr"), each, np.eye(1)))
        for each in factors
    ]


def spin_squared(nqubits):
    """S₋S₊ + Sz·(Sz + 1), with even qubits spin up."""
    a = lowering_operators(nqubits)
    raising = sum(a[up].T @ a[up + 1] for up in range(0, nqubits, 2))
    along_z = sum(a[up].T @ a[up] - a[up + 1].T @ a[up + 1] for up in range(0, nqubits, 2)) / 2
    return (raising.T @ raising + along_z @ along_z + along_z).toarray()


def electronic_matrix(one, two):
    """Σ h_pq·a†a + ½·Σ (pq|rs)·a†_p·a†_r·a_s·a_q, summed over the spins."""
    a = lowering_operators(2 * len(one))
    total = 0
    for p, q, up in np.ndindex(*one.shape, 2):
        total = total + one[p, q] * (a[2 * p + up].T @ a[2 * q + up])
        for r, s, other in np.ndindex(*one.shape, 2):
            if two[p, q, r, s]:
                total = total + two[p, q, r, s] / 2 * (
                    a[2 * p + up].T @ a[2 * r + other].T @ a[2 * s + other] @ a[2 * q + up]
                )
    return total.toarray()
