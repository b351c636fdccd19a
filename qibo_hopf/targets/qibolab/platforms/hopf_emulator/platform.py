"""Two coupled three-level transmons on qibolab's pulse-level emulator, with T1 = T2 = 100 µs."""

from qibolab import AcquisitionChannel, ConfigKinds, DcChannel, Hardware, IqChannel, Qubit
from qibolab.instruments.emulator import DriveEmulatorConfig, EmulatorController, FluxEmulatorConfig, HamiltonianConfig

ConfigKinds.extend([HamiltonianConfig, DriveEmulatorConfig, FluxEmulatorConfig])


def create() -> Hardware:
    qubits = {name: Qubit.default(name) for name in (0, 1)}
    channels = {}
    for qubit in qubits.values():
        channels[qubit.drive] = IqChannel(mixer=None, lo=None)
        channels[qubit.flux] = DcChannel()
        channels[qubit.acquisition] = AcquisitionChannel(probe=qubit.probe)
    return Hardware(instruments={"emulator": EmulatorController(address="", channels=channels)}, qubits=qubits)
