from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from reference import RUNCARDS, dense, matrix_of, random_state, random_terms, text_of
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import qibo_hopf as qh
from qibo_hopf.kernels.gate_product import GateProduct
from qibo_hopf.operators import as_observable


def from_readouts(observable):
    size = 2**observable.nqubits
    total = observable.constant * np.eye(size, dtype=complex)
    for readout in observable.readouts():
        change = GateProduct(readout.gates, observable.nqubits)(np.eye(size)).T
        total += change.conj().T @ np.diag(readout.values()) @ change
    return total


@pytest.mark.parametrize(("nqubits", "count"), [(1, 3), (2, 60), (3, 5), (4, 300), (9, 12)])
def test_product_against_the_dense_matrix(nqubits, count, rng):
    """Few terms take the matrix-free product, and many the stored one."""
    terms = random_terms(rng, nqubits, count)
    for chosen in (terms, {label: c for label, c in terms.items() if label.count("Y") % 2 == 0}):
        operator = qh.PauliSum.parse(text_of(chosen), nqubits)
        for kind in ("real", "complex"):
            vector = random_state(rng, nqubits, kind)
            assert_allclose(operator @ vector, dense(chosen) @ vector, atol=1e-12)


def test_both_products_agree_on_a_molecule_across_threads(rng, monkeypatch):
    vector = random_state(rng, 14)
    stored = qh.PauliSum.read(RUNCARDS / "h2o.txt") @ vector
    monkeypatch.setattr("qibo_hopf.operators.pauli._LARGEST_SPARSE_BYTES", 0)
    assert_allclose(qh.PauliSum.read(RUNCARDS / "h2o.txt") @ vector, stored, atol=1e-12)


def test_hartree_fock_energy_of_lih():
    state = np.eye(1, 4096, 0b111100000000)[0]
    assert state @ (qh.PauliSum.read(RUNCARDS / "lih.txt") @ state) == pytest.approx(-7.862026959394, abs=1e-10)


def test_readouts_add_up_to_the_operator(rng, h2):
    terms = random_terms(rng, 3, 25)
    matrix = dense(terms) + 7 * np.eye(8)
    for operator in (
        qh.PauliSum.parse(text_of(terms) + "\nIII 7"),
        matrix,
        scipy.sparse.coo_matrix(matrix),
        aslinearoperator(matrix),
    ):
        assert_allclose(from_readouts(as_observable(operator)), matrix, atol=1e-12)
        assert_allclose(matrix_of(as_observable(operator)), matrix, atol=1e-12)
    assert len(h2.readouts) == 5
    assert len(qh.spin_model("tfim", 7, h=1.0).readouts()) == 2
    assert len(qh.spin_model("xxz", 7).readouts()) == 3


@pytest.mark.parametrize("n", [2, 3, 5])
def test_spin_models_are_qibos(n):
    from qibo import hamiltonians
    from qibo.backends import NumpyBackend

    heisenberg = {"coupling_constants": [1, 2, 3], "external_field_strengths": [0.1, 0.2, 0.3]}
    cases = [("tfim", hamiltonians.TFIM, {"h": 0.7, "closed_boundary": closed}) for closed in (True, False)]
    cases += [
        ("tfim", hamiltonians.TFIM, {}),
        ("xxz", hamiltonians.XXZ, {}),
        ("heisenberg", hamiltonians.Heisenberg, heisenberg),
    ]
    for name, model, options in cases:
        theirs = model(n, backend=NumpyBackend(), **options)
        assert_allclose(matrix_of(qh.spin_model(name, n, **options)), theirs.matrix, atol=1e-13)
        assert_allclose(matrix_of(qh.Energy(theirs).hamiltonian), theirs.matrix, atol=1e-13)


def test_open_xxz_chain():
    expected = dense({"XXI": 1, "IXX": 1, "YYI": 1, "IYY": 1, "ZZI": 2, "IZZ": 2})
    assert_allclose(matrix_of(qh.spin_model("xxz", 3, delta=2, closed_boundary=False)), expected)


def test_spin_model_arguments():
    with pytest.raises(qh.InputError, match="True or False") as caught:
        qh.spin_model("xxz", 3, closed_boundary="false")
    assert caught.value.argument == "closed_boundary"
    ring = qh.spin_model("heisenberg", 2, coupling_constants=np.array([1, 2, 3]))
    assert_allclose(matrix_of(ring), dense({"XX": -2, "YY": -4, "ZZ": -6}))


def test_symbolic_hamiltonian_keeps_its_constant_and_its_order_of_factors():
    from qibo.hamiltonians import SymbolicHamiltonian
    from qibo.symbols import X, Y, Z

    form = 2.5 + 1j * X(0) * Y(0) + (Z(0) + X(1)) ** 2 - 0.5 * Y(2)
    expected = dense({"IIII": 4.5, "ZIII": -1, "ZXII": 2, "IIYI": -0.5})
    assert_allclose(matrix_of(qh.Energy(SymbolicHamiltonian(form, nqubits=4)).hamiltonian), expected)


def test_openfermion_and_qiskit_objects_by_their_shape():
    qubit_operator = SimpleNamespace(terms={(): 1.0, ((0, "X"), (2, "Z")): 0.5 + 0j})
    sparse_pauli_op = SimpleNamespace(paulis=None, num_qubits=3, to_list=lambda: [("III", 1), ("ZIX", 0.5 + 0j)])
    for operator in (qubit_operator, sparse_pauli_op):
        assert_allclose(matrix_of(as_observable(operator)), dense({"III": 1, "XIZ": 0.5}))


def test_a_real_operator_that_drops_imaginary_parts_still_acts_on_complex_states():
    operator = LinearOperator((2, 2), matvec=lambda v: np.array([v[1], v[0]]).real, dtype=float)
    assert_allclose(as_observable(operator) @ np.array([1j, 2]), [2, 1j])


@pytest.mark.parametrize(
    ("terms", "conserves"),
    [
        ({"XX": 1, "YY": 1, "ZI": 3}, True),
        ({"XY": 1, "YX": -1}, True),
        ({"XX": 1, "YY": -1}, False),
        ({"XI": 1}, False),
        ({"ZZ": 1}, True),
    ],
)
def test_conservation_of_the_weight(terms, conserves):
    assert qh.PauliSum.parse(text_of(terms)).conserves_weight() == conserves
    assert as_observable(dense(terms)).conserves_weight() == conserves


def test_bad_operators():
    from qibo.hamiltonians import Hamiltonian

    skew = np.array([[0.0, 1.0], [0.0, 0.0]])
    for operator in (skew, scipy.sparse.csr_array(skew), aslinearoperator(skew), Hamiltonian(1, skew)):
        with pytest.raises(ValueError, match="not Hermitian"):
            qh.Energy(operator)
    for operator, message in [
        (np.eye(3), "2\\^n"),
        (np.full((2, 2), np.nan), "finite"),
        (None, "cannot use"),
        ([[1], [1, 2]], "differ"),
    ]:
        with pytest.raises(ValueError, match=message):
            qh.Energy(operator)
    with pytest.raises(ValueError, match="acts on 2 numbers"):
        qh.PauliSum.parse("Z0", nqubits=1) @ np.ones(4)


class TestArithmetic:
    def test_against_qibos_hamiltonians(self):
        from qibo import hamiltonians
        from qibo.backends import NumpyBackend

        tfim, xxz = hamiltonians.TFIM(3, h=0.7, backend=NumpyBackend()), hamiltonians.XXZ(3, backend=NumpyBackend())
        ours = qh.spin_model("tfim", 3, h=0.7), qh.spin_model("xxz", 3)
        for formula in (lambda a, b: 2 * a + b, lambda a, b: a - b * 0.3 - 1.5, lambda a, b: 4 - a + (1 + b)):
            assert_allclose(formula(*ours).matrix().toarray(), formula(tfim, xxz).matrix, atol=1e-13)
        assert_allclose((ours[0] - xxz).matrix().toarray(), (tfim - xxz).matrix, atol=1e-13)

    def test_every_kind_of_operand(self):
        h, matrix = qh.PauliSum.parse("1 + Y0 Z1"), dense({"II": 1, "YZ": 1})
        for found, expected in [
            (2 * h + "0.5 Z0", 2 * matrix + dense({"ZI": 0.5})),
            ("0.5 Z0" - h - "2", dense({"ZI": 0.5, "II": -2}) - matrix),
            (np.float32(2) * h / np.int64(4), matrix / 2),
            (np.float64(3) - +h * np.array(2.0) * (1 + 0j), 3 * np.eye(4) - 2 * matrix),
            (sum([h, -h, h]), matrix),
            (dense({"XX": 1}) + h, dense({"XX": 1}) + matrix),
            (h + "X2", dense({"III": 1, "YZI": 1, "IIX": 1})),
            (qh.PauliSum.parse("X2") + h, dense({"III": 1, "YZI": 1, "IIX": 1})),
            (h, matrix),
        ]:
            assert_allclose(found.matrix().toarray(), expected)
            assert_allclose(matrix_of(found), expected)

    def test_what_cancels_is_gone(self):
        h = qh.PauliSum.parse("Y0 + 1e-20 Z1")
        assert str(0.1 * h + 0.2 * h - 0.3 * h) == str(0 * h) == "0.0 []" and (h - h).matrix().nnz == 0
        assert (h - "Y0").is_real and (h - "Y0").coefficients.tolist() == [1e-20]
        assert str(qh.PauliSum.parse("Z0 X39") + "X39 Z0 + Z39") == "0.0 [] +\n2.0 [Z0 X39] +\n1.0 [Z39]"

    def test_refusals(self):
        h = qh.PauliSum.parse("1e200 Z0")
        for bad, message in [(1j, "Hermitian"), (np.nan, "finite"), (1e200, "not finite"), (h, "real number")]:
            with pytest.raises(qh.InputError, match=message):
                h * bad
        with pytest.raises(ZeroDivisionError):
            h / 0
        with pytest.raises(qh.InputError, match="memory"):
            qh.PauliSum.parse("Z39").matrix()

    def test_a_matrix_of_several_blocks(self, rng, monkeypatch):
        monkeypatch.setattr("qibo_hopf.operators.fused._ENTRIES_AT_ONCE", 70)
        terms = random_terms(rng, 5, 12)
        matrix = qh.PauliSum.parse(text_of(terms)).matrix()
        assert scipy.sparse.issparse(matrix)
        assert_allclose(matrix.toarray(), dense(terms), atol=1e-14)


class TestWiderRegisters:
    def test_numbered_factors_act_on_them(self, rng):
        chart = qh.HopfChart(4)
        theta = rng.random(15)
        state, zz, x = chart.state(theta), dense({"ZZII": 1}), dense({"XIII": 1})
        assert qh.value(qh.Energy("Z0 Z1"), chart, theta).value == pytest.approx(state @ zz @ state)
        product = qh.ChainRule([2 * qh.PauliSum.parse("Z0 Z1") + 1, "X0"], np.prod, np.flip)
        assert qh.value(product, chart, theta).value == pytest.approx(
            (2 * state @ zz @ state + 1) * (state @ x @ state)
        )
        assert_allclose(qh.PauliSum.parse("Z0 Z1") @ state, zz @ state)
        assert qh.minimize(qh.Energy("Z0 Z1"), chart, seed=1).value == pytest.approx(-1)

    @pytest.mark.parametrize("operator", ["ZZ", qh.PauliSum.parse("Z0 Z1", 2), np.eye(4), qh.spin_model("xxz", 2)])
    def test_a_stated_width_is_kept(self, operator):
        with pytest.raises(qh.InputError, match="acts on 2 qubits, but the chart has 4"):
            qh.value(qh.Energy(operator), qh.HopfChart(4), np.ones(15))


class TestEdges:
    def test_against_dense_algebra(self):
        import networkx

        edges = [[0, 1], [1, 2], [3, 2], [0, 2, 0.5]]
        pairs = {"PPII": 1, "IPPI": 1, "IIPP": 1, "PIPI": 0.5}
        expected = dense({label.replace("P", letter): -w for label, w in pairs.items() for letter in "XYZ"})
        graph = networkx.Graph(edges[:3])
        graph.add_edge(0, 2, weight=0.5)
        for given in (edges, graph):
            assert_allclose(matrix_of(qh.spin_model("heisenberg", 4, edges=given)), expected, atol=1e-13)

    @pytest.mark.parametrize(
        ("edges", "message"),
        [
            ([[0, 4]], "at most 3"),
            ([[1, 1]], "to itself"),
            ([[0, 1], [1, 0]], "listed twice"),
            ([0, 1], "two qubits"),
            ([[0, 1, "x"]], "weight"),
            ([], "empty"),
        ],
    )
    def test_bad_ones(self, edges, message):
        with pytest.raises(qh.InputError, match=message) as caught:
            qh.spin_model("xxz", 4, edges=edges)
        assert caught.value.argument == "edges"
