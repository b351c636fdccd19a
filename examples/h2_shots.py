"""H2's ground state from the paper's sampled gradient circuits on qibojit."""

from pathlib import Path

import qibo_hopf as qh

energy = qh.Energy(qh.PauliSum.read(Path(__file__).parents[1] / "runcards" / "h2.txt"))
chart = qh.HopfChart(4)
result = qh.minimize(energy, chart, "1100", estimator="signed-branch", total_shots=10**6, seed=1)

print(result.verdict_text)
print(f"measured: {result.value:.4f} ± {result.value_error:.4f}")
print(f"exact:    {qh.minimize(energy, chart, '1100').value:.4f}")
