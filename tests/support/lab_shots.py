"""A stand-in for a lab: the native circuit in stim, with plain circuit noise and perhaps some bad ions."""

import stim

from ionmux.backends.shots import analysis
from ionmux.backends.verification import program_faults

_MODELS = {}


def noisy(circuit, *, level=0.002, readout=None, gates=None, each_slot=None, feedback=True):
    """`readout` and `gates` map ions to their own error; `each_slot` maps them to a channel and its strength."""
    readout, gates, result, inside = readout or {}, gates or {}, [], False
    for step in circuit.flattened():
        targets = step.targets_copy()
        if step.name == "M":
            for target in targets:
                ion = f"{'!' * target.is_inverted_result_target}{target.value}"
                result.append(f"M({readout.get(target.value, level)}) {ion}")
        elif feedback or step.name not in ("CX", "CY", "CZ"):
            result.append(str(step))
        if step.name == "SQRT_XX":
            for a, b in step.target_groups():
                strength = max(gates.get(a.value, level), gates.get(b.value, level))
                result.append(f"DEPOLARIZE2({strength}) {a.value} {b.value}")
        elif step.name == "TICK" and (inside := not inside):
            result += [f"{channel}({strength}) {ion}" for ion, (channel, strength) in (each_slot or {}).items()]
    return stim.Circuit("\n".join(result))


def remember_fault_models(monkeypatch):
    """Let `decode` work out a program's faults under a noise once, and not for each set of shots."""

    def remembered(program, noise, **options):
        key = id(program), repr(noise), repr(options)
        if key not in _MODELS:
            _MODELS[key] = program, program_faults(program, noise, **options)  # The program must keep its id.
        return _MODELS[key][1]

    monkeypatch.setattr(analysis, "program_faults", remembered)


def sample(circuit, shots, seed=0):
    return circuit.compile_sampler(seed=seed).sample(shots)
