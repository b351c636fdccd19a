"""`prepare` of a map of bit strings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import KINDS, execute, molecule, two_qubit_gates

import qibo_hopf as qh


def random_map(rng, nqubits, count, kind):
    values = rng.normal(size=count) + (1j * rng.normal(size=count) if kind == "complex" else 0)
    states = rng.choice(2**nqubits, count, replace=False)
    return {f"{state:0{nqubits}b}": value for state, value in zip(states, values / np.linalg.norm(values))}


def sparsely_executed(circuit):
    """A map from bits to amplitudes, by Qibo's own matrices."""
    from qibo.backends import NumpyBackend

    backend, state = NumpyBackend(), {(0,) * circuit.nqubits: 1.0}
    for gate in circuit.queue:
        matrix, qubits, after = gate.matrix(backend), gate.qubits, {}
        for bits, value in state.items():
            column = matrix[:, int("".join(str(bits[q]) for q in qubits), 2)]
            for row in np.flatnonzero(column):
                new = dict(zip(qubits, map(int, f"{row:0{len(qubits)}b}")))
                key = tuple(new.get(q, bit) for q, bit in enumerate(bits))
                after[key] = after.get(key, 0) + column[row] * value
        state = {bits: value for bits, value in after.items() if abs(value) > 1e-13}
    return {"".join(map(str, bits)): value for bits, value in state.items()}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("synthesis", ["schedule", "compact", "shortest"])
@pytest.mark.parametrize(("nqubits", "count"), [(1, 1), (3, 1), (3, 8), (7, 9)])
def test_it_gives_the_state_with_no_more_gates_than_the_vector(nqubits, count, synthesis, kind, rng):
    amplitudes = random_map(rng, nqubits, count, kind)
    vector = np.array([amplitudes.get(f"{index:0{nqubits}b}", 0) for index in range(2**nqubits)])
    circuit = qh.prepare(amplitudes, synthesis)
    assert_allclose(execute(circuit), vector, atol=1e-9)
    if synthesis != "schedule":
        assert len(two_qubit_gates(circuit)) <= len(two_qubit_gates(qh.prepare(vector, synthesis)))


@pytest.mark.parametrize("kind", KINDS)
def test_sixty_two_qubits(kind, rng):
    amplitudes = random_map(rng, 62, 16, kind)
    circuit = qh.prepare(amplitudes)
    assert sparsely_executed(circuit) == pytest.approx(amplitudes, abs=1e-10)
    assert len(two_qubit_gates(circuit)) < 16 * 50


def test_on_a_line(rng):
    amplitudes = random_map(rng, 18, 3, "real")
    circuit = qh.prepare(amplitudes, connectivity=[[q, q + 1] for q in range(17)])
    assert all(abs(a - b) == 1 for _, (a, b) in two_qubit_gates(circuit))
    assert sparsely_executed(circuit) == pytest.approx(amplitudes, abs=1e-10)


def test_a_result_of_selected_leaves():
    energy, chart, facts = molecule("lih")
    result = qh.minimize(energy, chart, facts.start, leaves=8, spin=0)
    assert_allclose(execute(qh.prepare(result.amplitudes, "shortest")), result.state, atol=1e-9)


def test_a_map_serves_wherever_amplitudes_do():
    amplitudes, vector, chart = {"11": 0.8, "00": 0.6}, [0.6, 0, 0, 0.8], qh.HopfChart(2)
    assert_allclose(chart.angles(amplitudes), chart.angles(vector))
    assert_allclose(qh.PauliSum.parse("X0 X1") @ amplitudes, [0.8, 0, 0, 0.6])
    assert qh.minimize(qh.Infidelity(amplitudes), chart, amplitudes, max_steps=0).value == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize(
    ("amplitudes", "message"),
    [
        ({}, "empty"),
        ({3: 1}, "not a string"),
        ({"0": 1, "01": 0}, "differ in length"),
        ({"0": "1"}, "not a number"),
        ({"0": 2}, "not normalised"),
    ],
)
def test_bad_maps(amplitudes, message):
    with pytest.raises(qh.InputError, match=message):
        qh.prepare(amplitudes)
