"""The compilers of qibolab's drivers that run without their instrument. Nothing here connects to anything."""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any

_DRIVERS = "qibolab._core.instruments"


def _qblox(driver: Any, cluster: Any, configs: Any, sequence: Any, options: Any) -> None:
    """The steps of its `play` up to the upload."""
    merged, _ = driver._merge_phases_if_no_phase_sweeper([], [sequence])
    (timed,) = driver._batch_sequences(merged, [], options, set(), set(), configs)
    driver.assert_channels_exclusion(timed, cluster._probes)
    for channel, program in driver.compile(timed, [], options, cluster.sampling_rate, merged_vzs=True).items():
        driver.validate_sequence(program, is_qrm=isinstance(cluster.channels[channel], driver.AcquisitionChannel))


def _quantum_machines(driver: Any, controller: Any, configs: Any, sequence: Any, options: Any) -> None:
    """A controller without a manager builds its program and returns it, with a warning."""
    apart = controller.model_copy(update={"manager": None, "config": driver.Configuration(), "script_file_name": None})
    with warnings.catch_warnings(action="ignore"):
        driver.QmController.play(apart, configs, [sequence], options, [])


_COMPILERS = {
    "Qblox": ("qblox.cluster", "Cluster", _qblox),
    "Quantum Machines": ("qm.controller", "QmController", _quantum_machines),
}
"""The module, the controller's class and the compiler, by the maker's name."""


def _compile(compiler: Callable[..., None], platform: Any, sequence: Any) -> None:
    from qibolab._core.execution_parameters import ExecutionParameters

    compiler(platform.parameters.configs, sequence, platform.settings.fill(ExecutionParameters(nshots=1000)))


def compilers(platform: Any) -> dict[str, Callable[[Any], None]]:
    """For each such driver of the platform, a function that raises on a sequence what the driver would raise."""
    found: dict[str, Callable[[Any], None]] = {}
    for maker, (module, kind, compiler) in _COMPILERS.items():
        driver = sys.modules.get(f"{_DRIVERS}.{module}")  # a platform that has it has imported it
        for instrument in platform.instruments.values():
            if driver and isinstance(instrument, getattr(driver, kind)):
                found[maker] = functools.partial(_compile, functools.partial(compiler, driver, instrument), platform)
    return found
