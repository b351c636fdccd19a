import contextlib
import io
import random

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from reference import dense, matrix_of
from state_files import read_amplitudes

import qibo_hopf as qh
from qibo_hopf.files.arrays import npy_bytes
from qibo_hopf.files.disk import read_bytes
from qibo_hopf.operators.convert import read_observable

EXPECTED = dense({"III": -0.25, "XIZ": 0.5, "IYY": -1.5})
FORMS = {
    "openfermion": "(-0.25+0j) [] +\n(0.5+0j) [X0 Z2] +\n-1.5 [Y1 Y2]",
    "hamlib": "QubitOperator:\n(-0.25-0j) [] +\n0.5 [X0 Z2] +\n(-1.5+0j) [Y1 Y2]\n",
    "pennylane, old": "  (-0.25) [I0]\n+ (0.5) [X0 Z2]\n+ (-1.5) [Y1 Y2]",
    "pennylane, new": "(\n    -0.25 * I([0, 1, 2])\n  + 0.5 * (X(0) @ Z(2))\n  + -1.5 * (Y(1) @ Y(2))\n)",
    "pennylane, one line": "-0.25 * I(0) + 0.5 * (X(0) @ Z(2)) + -1.5 * (PauliY(wires=[1]) @ Y(2))",
    "qibo": "-0.25 + 0.5*X0*Z2 - 1.5*Y1*Y2",
    "plain": "- 0.25 + 0.5 X0 Z2 - 1.5 Y1 Y2",
    "named": "H = X0Z2/2 - (0.25 + 15e-1 Y1 Y2)",
    "a term a line": "-0.25\n0.5 X0 Z2\n-1.5 Y1 Y2",
    "dense sum": "-0.25 * III + 0.5 * XIZ - 1.5 * IYY",
    "label first": "III -0.25\nXIZ 0.5\nIYY -1.5",
    "coefficient first": "-0.25\tIII\n(0.5+0j)\tXIZ\n-1.5\tIYY",
    "label and colon": "III: -0.25\nXIZ: 0.5\nIYY : -1.5",
    "indexed labels": "I,-0.25\nX0 Z2,0.5\nY1 Y2,-1.5",
    "csv": 'My Hamiltonian, 3 qubits\n\n"label","coefficient"\n"III",-0.25\n,\nXIZ,0.5,\nIYY,-1.5',
    "remarks": "label,coefficient,note\nIII,-0.25,nuclei\nXIZ,0.5,\nIYY,-1.5,to be checked",
    "pandas": ",pauli,re,im\n0,III,-0.25,0\n1,XIZ,0.5,0\n2,IYY,-1.5,0",
    "decimal commas": "sep=;\nTerm;Wert\nIII;-0,25\nXIZ;0,5\nIYY;-1,500",
    "typed": "# énergie\n−0.25 + 0.5·x0\xa0z2   # hopping\n\n– 1.5 y₁ y₂",
    "repeats": "-0.25 + 0.2 X0 Z2 + 0.3 Z2 X0 + 1.5j X1 Z1 Y2 * -1 + Z0 Z0 - X1**2",
    "json map": '{"III": -0.25, "XIZ": 0.25, "IYY": "-1.5", "XIZ": 0.25}',
    "json pairs": '[["III", -0.25], [0.5, "X0 Z2"], ["IYY", {"real": -1.5, "imag": 0}]]',
    "python pairs": "[('III', (-0.25+0j)), ('XIZ', np.complex128(0.5+0j)),\n ('IYY', -1.5)]",
    "python map": "{'III': -0.25, 'XIZ': np.float64(0.5), 'IYY': -1.5}",
    "symmer": '{"hamiltonian": {"III": [-0.25, 0.0], "XIZ": [0.5, 0], "IYY": [-1.5, 0]}, "data": {"n": 3}}',
    "numpy wires": "-0.25 * I([np.int64(0), 1]) + 0.5 * (X(np.int64(0)) @ Z(2)) + -1.5 * (Y(1) @ Y(2))",
    "cirq": "0.500*X(q(0))*Z(q(2))-1.500*Y(q(1))*Y(q(2))-0.250*I",
    "pytket": "{(): -1/4, (Xq[0], Iq[1], Zq[2]): 0.500000000000000,\n (Yq[1], Yq[2]): -1.50000000000000}",
    "qulacs": "0.5 X 0 Z 2 + -1.5 Y 1 Y 2 + -0.25 ",
    "qulacs, complex": "(0.5,1e-12) X 0 Z 2 + (-1.5,0) Y 1 Y 2 + (-0.25,0) ",
    "qulacs, a term a line": "(0.5,0) X 0 Z 2\n(-1.5,0) Y 1 Y 2\n(-0.25,0) I 0",
    "fenced": '```json\n{"III": -0.25, "XIZ": 0.5,\n "IYY": -1.5,\n}\n```',
    "cuda-q": "[-0.25+0j] III\n[0.5-0j] XIZ\n[-1.5+0j] IYY\n",
    "hamlib json": '[\n [{}, -0.25],\n [{"0": "X", "2": "Z"}, 0.5],\n [{"1": "Y", "2": "Y"}, -1.5]\n]',
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_in_every_encoding(name, tmp_path):
    path = tmp_path / "any.name"
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"):
        for line_end in ("\n", "\r\n", "\r"):
            with contextlib.suppress(UnicodeEncodeError):
                path.write_bytes(FORMS[name].replace("\n", line_end).encode(encoding))
            assert_allclose(matrix_of(qh.PauliSum.read(path)), EXPECTED, atol=1e-15)
    assert_allclose(matrix_of(qh.PauliSum.parse(FORMS[name].lower())), EXPECTED, atol=1e-15)


def test_windows_dash_is_a_minus():
    assert read_observable("# café\n–2 Z0".encode("cp1252"), None, "qibo").coefficients.tolist() == [-2]


def test_order_is_tested_on_basis_states_and_reported(tmp_path):
    np.save(tmp_path / "h.npy", dense({"ZI": 1}))
    scipy.sparse.save_npz(tmp_path / "h.npz", scipy.sparse.csr_array(dense({"ZI": 1})))
    (tmp_path / "h.txt").write_text("ZI 1")
    for name in ("h.npy", "h.npz", "h.txt"):
        for order, diagonal in (("qibo", [1, 1, -1, -1]), ("qiskit", [1, -1, 1, -1])):
            operator = qh.PauliSum.read(tmp_path / name, order=order)
            assert (operator @ np.ones(4)).tolist() == diagonal
            assert f"order: {order}" in operator.notes[0]
    assert (qh.PauliSum.parse("Z0", 2, order="qiskit") @ np.ones(4)).tolist() == [1, 1, -1, -1]


def test_text_round_trip_and_a_constant_after_a_term():
    operator = qh.PauliSum.parse("Z0 Z1 - 0.5")
    assert_allclose(matrix_of(qh.PauliSum.parse(str(operator))), dense({"ZZ": 1, "II": -0.5}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Z0\n+ 0.5j X0 Y1", "line 2.*not Hermitian.*X0 Y1"),
        ("X0 Y0", "not Hermitian.*Z0"),
        ("0.5 [Z0] +\n0.2 [X0] +", "line 2.*cut short"),
        ("0.5 Z0 0.3 Z1", "missing before '0.3'"),
        ("0.5 Z0\nZ1", "line 2"),
        ("0.5 Q0 + Z1", "cannot read 'Q0'"),
        ("XQ 0.5\nZZ 1", "line 1"),
        ("XX abc\nZZ 1", "line 1"),
        ("XX 1\nZZ\nYY 2", "line 2"),
        ("XX 1\nZZZ 1", "line 2.*3 letters"),
        ("label,c\nünï,-0.25\nZZZ,1", "line 2.*title or a damaged row"),
        ("label,c\nXXX,about -0.25\nZZZ,1", "line 2"),
        ("XX,(0.25)\nZZ,1", "line 1.*may stand for a minus"),
        ("XX nan", "not finite"),
        ("1e999 Z0", "not finite"),
        ("XX\t1,234", "thousands"),
        ("XX;1.234\nZZ;0,5", "thousands"),
        ("0,5 Z0 + 1,5 Z1", "line 1"),
        ("0.5*I*X0", "identity or"),
        ("Z99999", "limit of 62 qubits"),
        ("Z" + "9" * 5000, "limit of 62 qubits"),
        ("Z" * 100 + " 1", "limit of 62 qubits"),
        ("(" * 5000 + "Z0", "nested"),
        ("[" * 100_000, "nested"),
        ("(Z0 + X1 + Y2)**40", "expand"),
        ("(Z0", "brackets"),
        ("__import__('os').system('true') * Z0", "cannot read"),
        ('{"ZZ": true}', "not a number"),
        ('{"ZZ": 1,\n"XX" 2}', "line 2.*JSON"),
        ("SparsePauliOp(['XZ'],\n   coeffs=[0.5+0.j])", "Qiskit.*to_list"),
        ("FermionOperator:\n0.5 [0^ 1]", "fermion"),
        ("0.7 [] +\n-1.2 [0^ 0]", "line 2.*fermion"),
        ("data/h2.txt", "PauliSum.read"),
        ("", "no Pauli terms"),
        ("ZZ,0.5\nXX,#REF!", "line 2.*spreadsheet's error"),
        ("#DIV/0!,ZZ\n0.5,XX", "line 1.*spreadsheet's error"),
        ("label,re,im\nZZ,0.5,\nXY,,0.25", "line 3.*another column"),
        ("Z0/1e999", "not finite"),
        (",1.0", "line 1.*empty label"),
        ("label,c\nZZ,0.5\n,1.0", "line 3.*empty label"),
        ('0,5;ZZ\n1,0;""', "line 2.*empty label"),
        ("ZZ,0.5\nXX,", "line 2.*empty coefficient"),
        ("1.000*Z(q(0, 1))", "number the qubits"),
        ("0.5 * Z('a')", "number the qubits"),
        ("{(Za[0]): 1}", "number the qubits"),
        ("{(Zq[0]): 0.5*I}", "not Hermitian"),
        ("{(Zq[0]): 0.5, (Xq[0]): 1", "brackets"),
        ("{(Zq[0]): 0.5} + X0", "end should stand"),
        ("(0,5) Z 0", "not Hermitian"),
        ("0.5 [Z0] + 0.25j [X0 Y1]", "not Hermitian"),
        ("1e9 + 0.5 [Z0] + 1e-6j [X0 Y1]", "not Hermitian"),
        ('{"hamiltonian": {"Z": 1}, "hamiltonian": {"X": 1}}', "more than once"),
        ("1.5", "give nqubits"),
    ],
    ids=lambda text: text[:24],
)
def test_bad_text_names_its_cause(text, message):
    with pytest.raises(qh.InputError, match=message):
        qh.PauliSum.parse(text)


def test_numpy_files_are_neither_unpickled_nor_believed():
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}]), allow_pickle=True)
    boastful = npy_bytes(np.eye(2)).replace(b"(2, 2), }          ", b"(999999, 999999), }")
    wild = io.BytesIO()
    np.savez(wild, format="csr", shape=[2, 2], data=[1.0], indices=[10**6], indptr=[0, 1, 1])
    for data, message in ((pickled.getvalue(), "pickled"), (boastful, "cut short"), (wild.getvalue(), "damaged")):
        with pytest.raises(qh.InputError, match=message):
            read_observable(data, None, "qibo")


def test_oversized_missing_and_special_files(tmp_path):
    with (tmp_path / "huge.txt").open("wb") as handle:
        handle.truncate(2**29)
    for name, message in (("huge.txt", "over the limit"), ("absent.txt", "cannot read"), (".", "not a regular file")):
        with pytest.raises(qh.InputError, match=message):
            read_bytes(tmp_path / name)


AMPLITUDES = {
    "0.6\n0\n0\n-0.8": [0.6, 0, 0, -0.8],
    "\ufeffAmplitude\r\n0,6\r\n\r\n0\r\n0\r\n−0,8 # last": [0.6, 0, 0, -0.8],
    "0,6\n0,8": [0.6, 0.8],
    "0.6, 0, 0, -0.8": [0.6, 0, 0, -0.8],
    "0,6;0;0;-0,8": [0.6, 0, 0, -0.8],
    "[0.6, 0, 0, [0, -0.8]]": [0.6, 0, 0, -0.8j],
    "[ 0.6+0.j  0. -0.8j]": [0.6, -0.8j],
    "[0.6, 0.8j]": [0.6, 0.8j],
    "(0.6+0j)\n0 - 0.8i": [0.6, -0.8j],
    "re;im\n0,6;0\n0;-0,8": [0.6, -0.8j],
    "0.6,0\n0,0.8": [0.6, 0.8j],
    "imag,real\n0,0.6\n0.8,0": [0.6, 0.8j],
    "0 0\n1 0": [0, 1],
    "index,value\n0,0.6\n1,0\n2,0\n3,0.8": [0.6, 0, 0, 0.8],
    "11 0.8\n00 0.6\n01 0\n10 0": [0.6, 0, 0, 0.8],
    "110,0.8\n001,-0.6": [0, -0.6, 0, 0, 0, 0, 0.8, 0],
    "00 1\n11 1": [1, 0, 0, 1],
    "10 0.6\n11 0.8": [0, 0, 0.6, 0.8],
    "|10> 0.6 0\n|11> 0 0.8": [0, 0, 0.6, 0.8j],
    "0.0e+00 4.0e+00\n1.0e+00 3.0e+00\n2.0e+00 2.0e+00\n3.0e+00 1.0e+00": [4, 3, 2, 1],
    "1.0,0.6,0.0\n2.0,0.0,0.8": [0.6, 0.8j],
    "0.0 0.0\n1.0 0.0": [0, 1],
    "01: 1": [0, 1, 0, 0],
    "3,4\n0,1\n2,3\n1,2.0": [1, 2, 3, 4],
    "0;1\n1;2\n10;3\n11;4": [1, 2, 3, 4],
    "real,imag\n0,1\n3,1": [1j, 3 + 1j],
    ",0\n0,0.6\n1,0.8": [0.6, 0.8],
    "Probability amplitudes\n0.6\n0.8": [0.6, 0.8],
    "array([0.6+0.j , 0.   -0.8j])": [0.6, -0.8j],
    "(0.6+0j)|00> + (-0-0.8j)|11>": [0.6, 0, 0, -0.8j],
    "0.6|01⟩ - 0.8j|10⟩": [0, 0.6, -0.8j, 0],
    "0.6|01> +\n-0.8|10>": [0, 0.6, -0.8, 0],
    "0.6,00\n0,01\n-0.8,11": [0.6, 0, 0, -0.8],
    "amplitude,index\n0.8,1\n0.6,0": [0.6, 0.8],
    "```\n０．６\n0.8\n```": [0.6, 0.8],
    "-|10⟩": [0, 0, -1, 0],
    "Quantum object: dims=[[2, 2], [1]], shape=(4, 1), type='ket', dtype=Dense\nQobj data =\n"
    "[[ 0.6+0.j ]\n [ 0. +0.j ]\n [ 0. +0.j ]\n [-0. -0.8j]]": [0.6, 0, 0, -0.8j],
    "Quantum object: dims = [[2], [1]], shape = (2, 1), type = ket\nQobj data =\n[[0.6]\n [0.8]]": [0.6, 0.8],
    "array([[0.6],\n       [0.8]])": [0.6, 0.8],
    "Statevector([0.6+0.j, 0.8+0.j, 0. +0.j, 0. +0.j],\n            dims=(2, 2))": [0.6, 0, 0.8, 0],
    " *** Quantum State ***\n * Qubit Count : 2\n * Dimension   : 4\n * State vector : \n"
    "(0.6,0)\n(0,0.8)\n  (0,0)\n  (0,0)\n": [0.6, 0, 0.8j, 0],
    "Statevector([0.6+0.j,\n   0.8+0.j],\n   dims=(2,))": [0.6, 0.8],
}


@pytest.mark.parametrize("text", AMPLITUDES)
def test_amplitude_files(text):
    for encoding in ("utf-8", "utf-16"):
        assert_allclose(read_amplitudes(text.encode(encoding)), AMPLITUDES[text])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5\n2,5", "more than one way"),
        ("0.6\nabc", "line 2"),
        ("magnitude,phase\n0.6,0\n0.8,0.1", "real and imaginary"),
        ("index,amplitude,probability\n0,0.6,0.36\n1,0.8,0.64", "amplitudes alone"),
        ("0.6 0.36\n0.8 0.64", "looks like probabilities"),
        ("counts\n36\n64", "amplitudes alone"),
        ("0 0.6\n3 0.8", "looks like labels"),
        ("01 0.6\n01 0.8", "missing or repeated"),
        ("0" * 60 + " 1", "memory"),
        ("[0.1 0.1 ... 0.1]", "leaves amplitudes out"),
        ("0.6\n(0.8)", "minus"),
        ("n/a,0.0\n0.6,0.0\n0.8,0.0", "damaged row"),
        ("0.6 0\n0.8", "line 2"),
        ("nan\n1", "finite"),
        ("", "no amplitudes"),
        ("(0.17678+0j)|00000> + (0.17678+0j)|00001> + ...", "leaves amplitudes out"),
        ("0.6|00> + 0.8|1>", "number of bits"),
        ("real,imag\n0.6,\n,0.8", "another column"),
        ("00,\n01,\n10,\n11,", "no amplitudes beside"),
        ("#N/A\n0.6\n0.8", "spreadsheet's error"),
        ("0.6|00> +", "cut short"),
        ("(1+0j)|00><00|", "cannot read"),
        ("Quantum object: dims=[[1], [2]], shape=(1, 2), type='bra'\nQobj data =\n[[0.6 0.8]]", "must be a ket"),
    ],
)
def test_bad_amplitude_files(text, message):
    with pytest.raises(qh.InputError, match=message):
        read_amplitudes(text.encode())


@pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::SyntaxWarning", "ignore::UserWarning", "ignore::qibo_hopf.HopfWarning"
)
@pytest.mark.parametrize("seed", range(4))
def test_fuzzed_files_give_a_result_or_our_own_error(seed):
    sparse, rng = io.BytesIO(), random.Random(seed)
    scipy.sparse.save_npz(sparse, scipy.sparse.csr_array(EXPECTED), compressed=False)
    samples = [text.encode() for text in (*FORMS.values(), *AMPLITUDES)] + [npy_bytes(EXPECTED), sparse.getvalue()]
    pieces = [bytes([byte]) for byte in b"\x00\xff\n\t \"'()[]{},;:|*^/+-.0159eijIXYZ#"] + [
        b"1e308",
        b"nan",
        b"null",
        b"**",
        b"",
    ]
    results = 0
    for _ in range(1500):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.choice((0, 1, 1, 5))] = rng.choice(pieces)
        with contextlib.suppress(qh.InputError):
            assert read_amplitudes(bytes(data)).ndim
        with contextlib.suppress(qh.InputError):
            assert np.isfinite(read_observable(bytes(data), None, "qibo").constant)
            results += 1
    assert results > 50
