"""A platform's natives on qibolab's real controllers, which are never connected. They need their vendors' packages."""

import qibolab
from qibolab import AcquisitionChannel, AcquisitionConfig, DcChannel, DcConfig, IqChannel, IqConfig, OscillatorConfig


def _with(platform, controller, configs):
    parameters = platform.parameters.model_copy(update={"configs": configs})
    return qibolab.Platform(platform.name, parameters, {"controller": controller}, platform.qubits)


def on_qblox(platform):
    from qibolab._core.instruments.qblox.cluster import Cluster

    class Unplugged(Cluster):
        def connect(self):
            raise AssertionError("no test may connect")

    channels, configs = {}, {}
    for slot, qubit in enumerate(platform.qubits.values(), 1):
        channels[qubit.drive] = IqChannel(path=f"{slot}/o1", mixer=None, lo=None)
        channels[qubit.flux] = DcChannel(path=f"{slot + 10}/o1")
        channels[qubit.probe] = IqChannel(path="20/o1", mixer=None, lo=None)
        channels[qubit.acquisition] = AcquisitionChannel(path="20/i1", twpa_pump=None, probe=qubit.probe)
        configs[qubit.acquisition] = AcquisitionConfig(delay=200, smearing=0)
        configs[qubit.flux] = DcConfig(offset=0.0)
    return _with(platform, Unplugged(name="unplugged", address="", channels=channels), configs)


def on_quantum_machines(platform):
    from qibolab.instruments.qm import Octave, OpxOutputConfig, QmAcquisitionConfig, QmController

    class Unplugged(QmController):
        def connect(self):
            raise AssertionError("no test may connect")

    channels, configs = {}, {"lo": OscillatorConfig(frequency=5e9, power=0)}
    for port, qubit in enumerate(platform.qubits.values(), 1):
        channels[qubit.drive] = IqChannel(device="octave1", path=str(port), mixer=None, lo="lo")
        channels[qubit.flux] = DcChannel(device="con3", path=str(port))
        channels[qubit.probe] = IqChannel(device="octave2", path="1", mixer=None, lo="lo")
        channels[qubit.acquisition] = AcquisitionChannel(device="octave2", path="1", twpa_pump=None, probe=qubit.probe)
        configs[qubit.drive] = configs[qubit.probe] = IqConfig(frequency=5.1e9)
        configs[qubit.flux] = OpxOutputConfig()
        configs[qubit.acquisition] = QmAcquisitionConfig(delay=200, smearing=0, threshold=0.0, iq_angle=0.0)
    octaves = {f"octave{k}": Octave(f"octave{k}", port=0, connectivity=f"con{k}") for k in (1, 2)}
    return _with(platform, Unplugged(address="", octaves=octaves, channels=channels), configs)
