"""Exact runs in a molecule's sector. `python benchmarks/molecules.py` counts evaluations, and speed.py races them."""

from collections.abc import Iterator

import numpy as np
from measure import MOLECULES, Molecule, Row, agree, faster, print_table, race, within
from peers import loosest_eigsh, ready_matrix

import qibo_hopf as qh


def _in_its_sector(molecule: Molecule, operator: qh.PauliSum) -> qh.Result:
    """All from the parsed terms: nothing that an earlier call has worked out is kept."""
    terms = qh.PauliSum(operator.nqubits, operator.x, operator.z, operator.coefficients)
    terms.constant = operator.constant
    return qh.minimize(qh.Energy(terms), qh.HopfChart(terms.nqubits), molecule.start, sector="auto")


def _against_pyscf() -> Row:
    from pyscf import ao2mo, fci, gto, scf

    molecule = MOLECULES["n2"]
    operator = qh.PauliSum.read(molecule.path)
    atoms = gto.M(atom="N 0 0 0; N 0 0 1.0977", basis="sto-3g", symmetry=True, verbose=0)
    mean_field = scf.RHF(atoms).run()
    orbitals = mean_field.mo_coeff
    integrals = orbitals.T @ mean_field.get_hcore() @ orbitals, ao2mo.kernel(atoms, orbitals)
    problem = *integrals, orbitals.shape[1], atoms.nelec
    options = {"ecore": atoms.energy_nuc(), "tol": 1e-8}
    symmetries = {"orbsym": scf.hf_symm.get_orbsym(atoms, orbitals), "wfnsym": 0}
    solvers = [
        lambda: fci.direct_spin1.FCI(atoms).kernel(*problem, **options)[0],
        lambda: fci.direct_spin0.FCI(atoms).kernel(*problem, **options)[0],
        lambda: fci.direct_spin0_symm.FCI(atoms).kernel(*problem, **options, **symmetries)[0],
    ]
    ours, *theirs = race(lambda: _in_its_sector(molecule, operator), *solvers)
    agree([_in_its_sector(molecule, operator).value, *(solve() for solve in solvers)], molecule.full_ci, 1e-7)
    return within("N2 from Hartree-Fock, finding its sector", "PySCF's fastest FCI solver", ours, min(theirs), 2)


def _against_eigsh() -> Row:
    molecule = MOLECULES["h2o"]
    operator, matrix = qh.PauliSum.read(molecule.path), ready_matrix("h2o")
    start = np.eye(1, matrix.shape[0], int(molecule.start, 2))[0]
    arpack = loosest_eigsh(matrix, start, molecule.full_ci + 1e-8)
    timings = race(lambda: _in_its_sector(molecule, operator), arpack, rounds=10)
    agree([_in_its_sector(molecule, operator).value, arpack()], molecule.full_ci, 1e-8)
    return faster("H2O from Hartree-Fock, finding its sector", "scipy's `eigsh` on the full matrix", *timings, 3)


def sectors() -> Iterator[Row]:
    yield _against_pyscf()
    yield _against_eigsh()


def evaluations() -> None:
    rows = []
    for molecule in MOLECULES.values():
        result = _in_its_sector(molecule, qh.PauliSum.read(molecule.path))
        agree(result.value, molecule.full_ci, 1e-8)
        arrival = next(step for step in result.history if step.value <= molecule.full_ci + 1e-8)
        rows.append([molecule.title, result.sector, arrival.nevaluations, result.nevaluations])
    print_table(["From Hartree-Fock", "Sector", "Evaluations to 1e-8", "In all"], rows)


if __name__ == "__main__":
    evaluations()
