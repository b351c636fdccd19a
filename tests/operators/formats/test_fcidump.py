import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import ROOT, RUNCARDS
from scipy import sparse

import qibo_hopf as qh

H2 = (ROOT / "tests/data/h2.fcidump").read_text()
ROWS = H2.split("&END\n")[1]
STYLES = {
    "pyscf": H2,
    "molpro": " &FCI NORB=  2,NELEC=  2,MS2= 0,\n  ORBSYM=1,5\n  ISYM=1\n /\n" + ROWS,
    "psi4": "&FCI\nNORB=2,\nNELEC=2,\nMS2=0,\nUHF=.FALSE.,\nORBSYM=1,5,\nISYM=1,\n&END\n" + ROWS + "-0.57 1 0 0 0\n",
    "one line": "Hydrogen, minimal basis\n$fci nelec = 2 norb = 2 $end\n" + ROWS,
    "fortran": H2.replace("0.6744887663568377", "6.744887663568377D-01"),
    "equal rows": H2 + "0.1812888082114958 1 2 2 1\n0.6634680964235675 1 1 2 2\n",
}


@pytest.mark.parametrize("style", STYLES)
def test_h2_is_the_shipped_operator(style):
    operator = qh.PauliSum.parse(STYLES[style])
    assert abs((operator - qh.PauliSum.read(RUNCARDS / "h2.txt")).matrix()).max() < 1e-14
    assert operator.reference == "1100" and operator.coefficients.size == 14


def test_random_integrals_against_ladder_matrices(rng):
    one = rng.normal(size=(3, 3))
    one += one.T
    two = rng.normal(size=(3, 3, 3, 3))
    for axes in ((1, 0, 2, 3), (0, 1, 3, 2), (2, 3, 0, 1)):
        two = two + two.transpose(axes)
    rows = [f"{two[p, q, r, s]} {p + 1} {q + 1} {r + 1} {s + 1}" for p, q, r, s in np.ndindex(two.shape) if p >= q]
    rows += [f"{one[p, q]} {p + 1} {q + 1} 0 0" for p, q in np.ndindex(3, 3) if p >= q]
    operator = qh.PauliSum.parse("\n".join(["&FCI NORB=3,NELEC=3,MS2=1 /", *rows, "0.5 0 0 0 0"]))
    factors = [[np.diag([1, -1])] * k + [[[0, 1], [0, 0]]] + [np.eye(2)] * (5 - k) for k in range(6)]
    lower = [sparse.csr_array(functools.reduce(np.kron, each)) for each in factors]
    expected = 0.5 * np.eye(64)
    for p, q, up in itertools.product(range(3), range(3), range(2)):
        create, destroy = lower[2 * p + up].T, lower[2 * q + up]
        expected += one[p, q] * (create @ destroy)
        for r, s, other in itertools.product(range(3), range(3), range(2)):
            expected += two[p, q, r, s] / 2 * (create @ lower[2 * r + other].T @ lower[2 * s + other] @ destroy)
    assert_allclose(operator.matrix().toarray(), expected, atol=1e-12)
    assert operator.reference == "111000"


def test_the_hartree_fock_state():
    for header, bits in {"NELEC=2,MS2=2": "1010", "NELEC=3,MS2=-1": "1101", "NELEC=1": "1000"}.items():
        assert qh.PauliSum.parse(f"&FCI NORB=2,{header} /\n{ROWS}").reference == bits
    assert qh.PauliSum.parse(H2, 6).reference == "110000"
    rows = "-3 1 1 0 0\n1 2 2 0 0\n-2 3 3 0 0\n0 0 0 0 0"
    assert qh.PauliSum.parse("&FCI NORB=3,NELEC=4,ORBSYM=1,1,2 /\n" + rows).reference == "110011"
    assert qh.PauliSum.parse("&FCI NORB=3,NELEC=3,ORBSYM=1,1,2,ISYM=2 /\n" + rows).reference == "110010"
    assert qh.PauliSum.parse("&FCI NORB=3,NELEC=4,ORBSYM=1,1,1 /\n" + rows).reference == "111100"


@pytest.mark.parametrize(
    ("ansatz", "note", "value"),
    [
        ("{}", "the start is the Hartree-Fock state 1100", -1.137270174661),
        ("{sector: auto}", "the start is the Hartree-Fock state 1100", -1.137270174661),
        ("{hamming_weight: 1}", "the start is random", -0.538709579877),
    ],
)
def test_a_runcard_starts_from_it(ansatz, note, value, run_card, tmp_path, no_report):
    (tmp_path / "FCIDUMP").write_text(H2)
    card = f"objective: {{hamiltonian: {{file: FCIDUMP}}}}\nansatz: {ansatz}\n"
    result = run_card(card)
    assert result["value"] == pytest.approx(value) and any(note in each for each in result["notes"])
    if "Hartree" in note:
        assert run_card(card + "optimizer: {max_steps: 0}", "-f")["value"] == pytest.approx(-1.116684387085)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ISYM=1", "UHF=.TRUE.", "unrestricted"),
        ("ISYM=1", "IUHF=1", "unrestricted"),
        ("NORB=   2", "NORB=21", "active space"),
        ("NORB=   2", "NORB=1", "line 6.*from 1 to NORB"),
        ("NELEC= 2,", "", "must give NELEC"),
        ("MS2=0", "MS2=1", "no state"),
        ("NELEC= 2", "NELEC=6", "no state"),
        ("&END", "", "no &END"),
        ("2    2    2    2", "1 2 1 2", "line 8.*line 6 gave it"),
        ("2    2    2    2", "0 2 2 2", "line 8.*none of"),
        ("0.6973937674230264", "(0.69,0.1)", "line 8.*real integral"),
        (H2[H2.index(" -1.25") :], "", "cut short"),
    ],
    ids=lambda text: text[:12],
)
def test_bad_files(old, new, message):
    with pytest.raises(qh.InputError, match=message):
        qh.PauliSum.parse(H2.replace(old, new))


def test_doubtful_files():
    with pytest.warns(qh.HopfWarning, match="core energy is taken as 0"):
        qh.PauliSum.parse(H2[: H2.index(" 0.7137")])
    with pytest.warns(qh.HopfWarning, match="ISYM is 5"):
        qh.PauliSum.parse(H2.replace("ISYM=1", "ISYM=5"))
