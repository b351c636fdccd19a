"""Other libraries' objects, by stand-ins of the same shape: their bit orders, and their rounding."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from reference import dense, matrix_of

import qibo_hopf as qh
from qibo_hopf.operators import as_observable

EXPECTED = dense({"ZII": 0.5, "XIY": 0.25, "III": -1})
WORDS = [({2: "Y", 0: "X"}, 0.25), ({np.int64(0): "Z"}, 0.5), ({}, -1)]


def stand_in(path, **members):
    module, _, name = path.rpartition(".")
    members = {key: staticmethod(value) if callable(value) else value for key, value in members.items()}
    return type(name, (), {"__module__": module, **members})()


def qiskit_array(name, values):
    return stand_in(f"qiskit.quantum_info.{name}", __array__=lambda dtype=None, copy=None: np.array(values, complex))


def pairs(items):
    return SimpleNamespace(items=lambda: items)


def operators():
    line = {qubit: stand_in("cirq.devices.LineQubit", x=qubit) for qubit in range(3)}
    cirq = [SimpleNamespace(coefficient=c, items={line[q]: p for q, p in word.items()}.items) for word, c in WORDS]
    tket = [(SimpleNamespace(map={f"q[{q}]": SimpleNamespace(name=p) for q, p in w.items()}), c) for w, c in WORDS]
    qulacs = [
        SimpleNamespace(
            get_coef=lambda c=c: c, get_index_list=w.keys, get_pauli_id_list=lambda w=w: map("IXYZ".index, w.values())
        )
        for w, c in WORDS
    ]
    sparse = SimpleNamespace(to_sparse_list=lambda: [("".join(w.values()), list(w), c) for w, c in WORDS])
    yield stand_in("pennylane.ops.LinearCombination", pauli_rep=pairs(WORDS), wires=[2, 0], terms=lambda: None)
    yield stand_in("cirq.ops.PauliSum", qubits=list(line.values()), __iter__=lambda: iter(cirq))
    yield stand_in("pytket.utils.QubitPauliOperator", get_dict=lambda: pairs(tket))
    yield stand_in(
        "qulacs_core.Observable", get_qubit_count=lambda: 3, get_term_count=lambda: 3, get_term=qulacs.__getitem__
    )
    yield stand_in("qiskit.SparseObservable", num_qubits=3, to_sparse_list=None, as_paulis=lambda: sparse)
    yield qiskit_array("Operator", dense({"IIZ": 0.5, "YIX": 0.25, "III": -1}))
    yield stand_in("qutip.Qobj", full=None, data=scipy.sparse.csr_matrix(EXPECTED))
    yield json.dumps(
        [{"string": [[["q", [int(q)]], p] for q, p in w.items()], "coefficient": [c, 0]} for w, c in WORDS]
    )


@pytest.mark.parametrize("operator", list(operators()), ids=lambda operator: type(operator).__name__)
def test_operator_objects(operator):
    assert_allclose(matrix_of(as_observable(operator)), EXPECTED)


def test_a_qiskit_pauli_and_operators_without_numbered_pauli_words():
    assert_allclose(matrix_of(as_observable(stand_in("qiskit.Pauli", to_label=lambda: "-IYZ"))), dense({"ZYI": -1}))
    for operator, message in [
        (stand_in("qiskit.Pauli", to_label=lambda: "-iZ"), "not Hermitian"),
        (stand_in("pennylane.Hermitian", pauli_rep=None), "qml.matrix"),
        (stand_in("pennylane.PauliZ", pauli_rep={}, wires=["1"]), "map_wires"),
        (stand_in("cirq.PauliSum", qubits=["q(0, 1)"]), "LineQubits"),
        (stand_in("openfermion.MajoranaOperator", terms={(0, 1): 1}), "map it to qubits"),
    ]:
        with pytest.raises(qh.InputError, match=message):
            qh.Energy(operator)


class TestBitOrder:
    OURS = np.array([0.6, 0, 0.8, 0])
    THEIRS = np.array([0.6, 0.8, 0, 0])
    CARD = "task: gradient\nobjective: {hamiltonian: {terms: %s}}\nansatz: {initial: %s}"

    @pytest.mark.parametrize("library", ["qiskit", "qulacs", "qutip", "qibo"])
    def test_wherever_amplitudes_come_in(self, library):
        from qibo.backends import NumpyBackend

        state = {
            "qiskit": qiskit_array("Statevector", self.THEIRS),
            "qulacs": stand_in("qulacs_core.QuantumState", get_vector=lambda: self.THEIRS),
            "qutip": stand_in("qutip.Qobj", type="ket", full=lambda: self.OURS[:, None]),
            "qibo": NumpyBackend().execute_circuit(qh.prepare(self.OURS)),
        }[library]
        operator = SimpleNamespace(paulis=None, num_qubits=2, to_list=lambda: [("IZ", 1), ("ZI", 0.25)])
        energy, chart = qh.Energy(operator), qh.HopfChart(2)
        theta = chart.angles(self.OURS)
        assert qh.minimize(energy, chart, initial=state, max_steps=0).value == pytest.approx(-0.03)
        assert abs(qh.minimize(energy, chart, orthogonal_to=[state], seed=1).state @ self.OURS) < 1e-9
        assert qh.value(qh.Infidelity(state), chart, theta).value == pytest.approx(0, abs=1e-12)
        assert_allclose(NumpyBackend().execute_circuit(qh.prepare(state)).state(), self.OURS, atol=1e-12)
        assert_allclose(chart.state(chart.angles(state)), self.OURS, atol=1e-12)
        assert_allclose(chart.moments(theta, state), 0, atol=1e-12)
        assert_allclose(energy.hamiltonian @ state, energy.hamiltonian @ self.OURS, atol=1e-12)

    def test_a_small_state_is_not_taken_for_bits(self, h2, cli, tmp_path):
        with pytest.raises(qh.InputError, match="4 amplitudes, but 4 qubits have 16"):
            qh.minimize(h2, qh.HopfChart(4), qiskit_array("Statevector", [0, 1, 0, 0]))
        (tmp_path / "state.txt").write_text("(1+0j)|01>")
        (tmp_path / "card.yml").write_text(self.CARD % ("Z3", "{file: state.txt}"))
        assert "4 amplitudes" in cli("check", "card.yml").err

    @pytest.mark.parametrize(
        ("text", "order", "value"),
        [
            ("0.6\n0.8\n0\n0", ", order: qiskit", -0.03),
            ("00 0.6\n01 0.8", ", order: qiskit", -0.03),
            ("0.6\n0.8\n0\n0", "", 0.93),
            ("Statevector([0.6+0.j, 0.8+0.j, 0. +0.j, 0. +0.j],\n dims=(2, 2))", "", -0.03),
            ("Statevector([0.6+0.j, 0.8+0.j, 0. +0.j, 0. +0.j],\n dims=(2, 2))", ", order: qibo", 0.93),
            ("[0, 1]", ", order: qiskit", -0.75),
        ],
    )
    def test_a_file_of_amplitudes(self, text, order, value, run_card, tmp_path, no_report):
        (tmp_path / "state.txt").write_text(text)
        result = run_card(self.CARD % ("Z0 + 0.25 Z1", f"{{file: state.txt{order}}}"))
        assert result["value"] == pytest.approx(value) and not result["warnings"]

    def test_a_target_state_and_an_order_given_by_half(self, run_card, tmp_path, no_report):
        np.save(tmp_path / "state.npy", self.THEIRS)
        card = "task: gradient\nobjective: {type: infidelity, state: {file: state.npy, order: qiskit}}\n"
        assert run_card(card + "ansatz: {initial: '10'}")["value"] == pytest.approx(0.36)
        result = run_card(self.CARD % ("IZ + 0.25 ZI, order: qiskit", "{file: state.npy}"), "-f")
        assert "give ansatz.initial its order too" in result["warnings"][0]
        assert "had no effect" in qh.PauliSum.parse("Z0 X1", order="qiskit").notes[0]


class TestRounding:
    def test_in_text(self):
        for scale in (1, 1e-20, 1e20):
            operator = qh.PauliSum.parse(f"{scale} * ((0.5+1e-10j) [Z0] + 0.25 [X0 X1])")
            assert_allclose(operator.coefficients, [0.5 * scale, 0.25 * scale])
            assert f"{1e-10 * scale:.2g} were taken for rounding" in operator.notes[0]
        assert "three decimals" in qh.PauliSum.parse("0.500*Z(q(0))-1.000*I").notes[0]

    def test_is_judged_by_the_type(self, rng):
        single = SimpleNamespace(terms={((0, "Z"),): np.complex64(0.5 + 1e-7j)})
        assert as_observable(single).coefficients.tolist() == [0.5]
        with pytest.raises(qh.InputError, match="not Hermitian"):
            as_observable(SimpleNamespace(terms={((0, "Z"),): 0.5 + 1e-7j}))
        for size in (4, 256):
            u = np.linalg.qr(rng.normal(size=(size, size)))[0].astype(np.float32)
            d = rng.normal(size=size).astype(np.float32)
            matrix = (u * d) @ u.T
            for form in (matrix, scipy.sparse.csr_array(matrix)):
                observable = as_observable(form)
                assert "rounding" in observable.notes[0]
                assert_allclose(matrix_of(observable), matrix_of(observable).T, atol=1e-15)
                assert_allclose(np.linalg.eigvalsh(matrix_of(observable)), np.sort(d), atol=1e-5)
        for bad in (np.float32([[1, 1e-4], [0, -1]]), [[1, 1e-7], [0, -1]], [[1e6, 1e-3], [0, 1e6]]):
            with pytest.raises(qh.InputError, match="not Hermitian"):
                as_observable(bad)


class TestTwoReadings:
    @pytest.mark.parametrize(
        ("text", "terms"), [("Z0 Z1 -0.5", {"ZZ": 1, "II": -0.5}), ("Z0 Z1 -0.5\n2 X0", {"ZZ": -0.5, "XI": 2})]
    )
    def test_as_likely(self, text, terms, run_card, tmp_path, no_report):
        with pytest.warns(qh.HopfWarning, match="line 1.*was read as"):
            assert_allclose(matrix_of(qh.PauliSum.parse(text)), dense(terms))
        (tmp_path / "h.txt").write_text(text)
        for _ in range(2):  # the second meets the operator in a cache
            result = run_card("task: gradient\nobjective: {hamiltonian: {file: h.txt}}", "-f")
            assert result["warnings"][0].startswith("h.txt: line 1")

    def test_one_is_plain(self):
        assert_allclose(matrix_of(qh.PauliSum.parse("Z0 Z1 -0.5\nX0 0.25")), dense({"ZZ": -0.5, "XI": 0.25}))
        assert_allclose(matrix_of(qh.PauliSum.parse("Z0 Z1 0.5")), dense({"ZZ": 0.5}))
        assert_allclose(matrix_of(qh.PauliSum.parse("Z 2")), dense({"Z": 2}))


class TestRamseyReadout:
    def objective(self, *added):
        from qibo import Circuit

        circuit = Circuit(2)
        circuit.add(added)
        return qh.RamseyCFI("0.5 Z0 + 0.5 Z1", phi=0.3, readout=circuit)

    def test_flips_are_used(self):
        from qibo import gates

        chart = qh.HopfChart(2)
        bell = chart.angles(np.array([1, 0, 0, 1]) / np.sqrt(2))
        for readout in (
            [gates.H(0), gates.H(1), gates.M(0, 1, p0=0.1, p1=0.1)],
            [gates.Barrier(0, 1), gates.M(1, basis=gates.X, p0=0.1), gates.M(0, basis=gates.X, p1=0.1)],
        ):
            objective = self.objective(*readout)
            assert 1 / qh.value(objective, chart, bell).value == pytest.approx(0.72450, abs=1e-5)
        sampled = qh.value(objective, chart, bell, nshots=10**7, target=qh.Simulator("tree"), seed=1)
        assert 1 / sampled.value == pytest.approx(0.72450, rel=0.01)

    def test_unequal_flips_against_qibos_samples(self):
        from qibo import gates
        from qibo.backends import NumpyBackend

        def readout():
            return [gates.RY(0, 0.4), gates.M(1, 0, p0={0: 0.3}, p1=[0.1, 0.05])]

        state = np.array([0.1, 0.7, 0.5, -0.5])
        circuit, backend = qh.prepare(state), NumpyBackend()
        circuit.add([gates.RZ(0, 0.3), gates.RZ(1, 0.3), *readout()])
        backend.set_seed(1)
        samples = backend.execute_circuit(circuit, nshots=50_000).samples()
        assert self.objective(*readout()).means(state)[0] == pytest.approx(np.mean(samples.sum(1) % 2 == 0), abs=0.008)

    def test_what_cannot_be_used_is_refused(self):
        from qibo import callbacks, gates

        for added, message in [
            ([gates.DepolarizingChannel([0], 0.1)], "unitary"),
            ([gates.M(0, 1, collapse=True)], "measure all"),
            ([gates.M(0)], "measure all"),
            ([gates.M(0, 1), gates.M(1)], "twice"),
            ([gates.CallbackGate(callbacks.Norm())], "CallbackGate"),
        ]:
            with pytest.raises(qh.InputError, match=message) as caught:
                self.objective(*added)
            assert caught.value.argument == "readout"
