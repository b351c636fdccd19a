"""Checkpoints of format 1, translated into today's keys."""

from collections.abc import Mapping

import numpy as np

from ...base.arrays import Array
from ...gradients.allocation import apportion
from ...minimization.exact import ExactRun
from ...minimization.run import Run
from ...minimization.sampled import SampledRun

_RENAMED = {"kicks": "restarts.nkicks", "wants_rival": "restarts.is_due", "is_in_doubt": "restarts.is_in_doubt"}


def upgraded(old: Mapping[str, Array], run: Run) -> dict[str, Array]:
    """`run` is newly built for the checkpoint, and gives the first value of whatever that lacks."""
    arrays = run.snapshot() | {_RENAMED.get(key, key): array for key, array in old.items()}
    if isinstance(run, SampledRun):
        arrays |= _rest_of_the_budget(arrays["history"], run)
        if arrays["average.total"].ndim == 1 and arrays["average.total"].size:
            arrays["average.total"] = arrays["average.total"][None]
        if np.size(states := old.get("judge.averaged.states", ())):
            arrays["judge.averaged.total"] = np.array([states, old["judge.averaged.residuals"]])
    sector = run.reduction.sector
    if isinstance(run, ExactRun) and (sector or run.descents.cost is not run.objective):
        # The values may have another scale or offset, and a sector's states were on its hull.
        for key in ("best.state", "descent.point.state") if sector else ():
            assert sector is not None
            on_the_hull = arrays[key].view(complex if run.chart.is_complex else float)
            arrays[key] = sector.packed().placed(on_the_hull[sector.places]).view(float)
        run.keep(run.oracle.evaluate(arrays["best.state"]))
        arrays |= run.best.snapshot("best.") | run.descents.begin(arrays["descent.point.state"]).snapshot("descent.")
    return arrays


def _rest_of_the_budget(history: Array, run: SampledRun) -> dict[str, Array]:
    """A step may have had other circuits than today's, and so other shots. Those that are left are divided anew."""
    done = np.diff([row[-1] for row in history], prepend=0).astype(np.int64)
    if np.array_equal(done, run.schedule.steps[: done.size]) and run.space.live is None:
        return {}
    left = run.schedule.steps.sum() - done.sum()
    rest = run.schedule.steps[done.size :]
    rest = rest[rest.cumsum() <= left]
    steps = np.append(done, rest - 1 + apportion(left - rest.sum() + rest.size, rest)) if rest.size else done
    status = "" if rest.size else run.schedule.budget.status
    return {"schedule.steps": steps, "status": np.array(status), "experience.ratios": np.empty(0)}
