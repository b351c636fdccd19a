"""Any text gives the right operator or state, or an `InputError`."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import DATA, dense
from state_files import read_amplitudes

import qibo_hopf as qh


def factors(label, form, joint=" "):
    return joint.join(form.format(letter, qubit) for qubit, letter in enumerate(label) if letter != "I")


# How each syntax spells a term, joins terms, and wraps the whole.
WRITERS = {
    "openfermion": (lambda s, c: f"{complex(c)} [{factors(s, '{}{}')}]", " +\n", "{}"),
    "pennylane": (lambda s, c: f"{c} * ({factors(s, '{}(np.int64({}))', ' @ ') or 'I()'})", "\n  + ", "(\n{}\n)"),
    "cirq": (lambda s, c: f"{c:+}*{factors(s, '{}(q({}))', '*') or 'I'}", "", "{}"),
    "pytket": (lambda s, c: f"({factors(s, '{}q[{}]', ', ')}): {c}", ", ", "{{{}}}"),
    "qulacs": (lambda s, c: f"{c} {factors(s, '{} {}')}", " + ", "{}"),
    "qulacs, complex": (lambda s, c: f"({c},0) {factors(s, '{} {}')}", " + ", "{}"),
    "cuda-q": (lambda s, c: f"[{c}+0j] {s}", "\n", "{}"),
    "csv": (lambda s, c: f"{s},{c}", "\n", "label,coefficient\n{}"),
    "json": (lambda s, c: f'"{s}": {c}', ", ", "{{{}}}"),
}
PIECES = [*"\n\t \"'()[]{},;:|*^/+-.0159eijqIXYZ#&=>", "1e308", "nan", "**", "...", "Z 1", "(1,0)", ""]


def random_operator(rng):
    nqubits = rng.randint(1, 4)
    labels = ["".join(rng.choices("IXYZ", k=nqubits)) for _ in range(rng.randint(1, 5))]
    sizes = (rng.randint(-3, 3), round(rng.gauss(), 3), rng.gauss() * 10 ** rng.randint(-12, 12))
    return nqubits, {label: rng.choice(sizes) for label in labels}


def written(syntax, terms):
    spell, joint, whole = WRITERS[syntax]
    return whole.format(joint.join(spell(label, coefficient) for label, coefficient in terms.items()))


def mutated(rng, text):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text) + 1)
        text = text[:start] + rng.choice(PIECES) + text[start + rng.choice((0, 1, 1, 5)) :]
    return text


@pytest.mark.parametrize("syntax", WRITERS)
def test_random_operators_come_back(syntax):
    rng = random.Random(syntax)
    for _ in range(100):
        nqubits, terms = random_operator(rng)
        text, expected = written(syntax, terms), dense(terms)
        found = qh.PauliSum.parse(text, nqubits).matrix().toarray()
        assert_allclose(found, expected, rtol=0, atol=1e-14 * np.abs(expected).max(), err_msg=text)


def test_random_states_come_back_from_qibos_and_numpys_printouts(rng):
    from qibo.backends import NumpyBackend
    from qibo.result import QuantumState

    for nqubits in (1, 2, 3, 4) * 10:
        state = (rng.normal(size=(2**nqubits, 2)) * rng.integers(2, size=(2**nqubits, 2))) @ [1, 1j]
        state[rng.integers(state.size)] += 1
        column = state[:, None]
        for text in (str(QuantumState(state, NumpyBackend())), str(column), repr(column), str(state)):
            assert_allclose(read_amplitudes(text.encode()), state, atol=1e-5, err_msg=text)


@pytest.mark.filterwarnings("ignore::qibo_hopf.HopfWarning")
def test_damaged_text_gives_a_finite_operator_or_an_error_about_the_text():
    rng = random.Random(1)
    fcidump = (DATA / "h2.fcidump").read_text()
    nread = 0
    for syntax in [*WRITERS, None] * 400:
        text = mutated(rng, written(syntax, random_operator(rng)[1]) if syntax else fcidump)
        try:
            operator = qh.PauliSum.parse(text)
        except qh.InputError as error:
            assert error.argument == "text", text
            continue
        nread += 1
        assert np.isfinite([operator.constant, *operator.coefficients]).all(), text
        assert str(qh.PauliSum.parse(str(operator), operator.nqubits)) == str(operator), text
    assert nread > 200


@pytest.mark.parametrize("start", ["", "[", "{(Zq[0]): ", "&FCI ", "array([", "0.6|0>"])
def test_long_and_nested_text_ends(start):
    """A reader that is quadratic in the length would take minutes here."""
    for unit in (" ", "1", "(", "[", "X", "a", "X(", "1e"):
        text = start + unit * 100_000 + "\n(?"
        with pytest.raises(qh.InputError):
            qh.PauliSum.parse(text)
        with pytest.raises(qh.InputError):
            read_amplitudes(text.encode())


def test_errors_carry_their_argument(tmp_path):
    chart = qh.HopfChart(1)
    for argument, call in [
        ("path", lambda: qh.PauliSum.read(tmp_path / "absent.txt")),
        ("order", lambda: qh.PauliSum.parse("Z0", order="cirq")),
        ("nqubits", lambda: qh.PauliSum.parse("Z3", 2)),
        ("delta", lambda: qh.spin_model("tfim", 2, delta=1)),
        ("generator", lambda: qh.RamseyCFI("Q0")),
        ("theta", lambda: chart.state("a")),
        ("amplitudes", lambda: chart.angles([1, 1])),
        ("vector", lambda: chart.moments([0], [1])),
        ("moments", lambda: chart.lift([0], [1, 2])),
    ]:
        with pytest.raises(qh.InputError) as caught:
            call()
        assert caught.value.argument == argument
