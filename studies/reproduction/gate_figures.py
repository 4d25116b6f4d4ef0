"""Figs. 2, 3 and S1: a gate's infidelity, the crosstalk between two gates, and the Rabi rate that a gate needs."""

import numpy as np
from scipy.stats import binned_statistic, spearmanr

from ...backends.report.style import COLOURS, MARKERS, dress, legend, new_figure, plain_log_ticks, power_ticks
from ...hardware.forces.drive import Real
from .comparison import between, compare, exponent, rounded, under
from .pairs import CalibratedPairs, crosstalk, random_gates
from .panel import SPREAD_COLUMNS, Panel, draw_fit, draw_spread, finish, log_axes
from .study import Study

_DETUNING_HZ = 10e3
_DRIFTS_HZ = np.geomspace(10, 1000, 17)
_SEPARATIONS_HZ = {"general": 10.1e3, "sweet spot": 10e3}
_GEOMETRY_SAMPLES = 300

_DISTANCES_UM = (19.3, 68.9, 157.6)
_SHORT_UM, _LONG_UM = 30.0, 100.0
_DISTANCE_BINS = 24


def _gates(study: Study) -> tuple[CalibratedPairs, CalibratedPairs]:
    return random_gates(study.device, study.pairs, _DETUNING_HZ, study.seed)


def _spread(study: Study, what: str) -> str:
    return f"Mean and central 95% of {study.pairs:,} random {what}, 1 ms long."


def _squared_rabi_slope(gates: CalibratedPairs, offsets_hz: Real, above_hz: float = 0.0) -> float:
    squares = [np.mean(gates.at(above_hz + offset_hz).rabi_hz ** 2) for offset_hz in offsets_hz]
    return float(np.polyfit(np.log(offsets_hz), np.log(squares), 1)[0])


def infidelity_against_detuning(study: Study) -> Panel:
    gates, detunings_hz = _gates(study)[0], np.geomspace(5e3, 200e3, 41)
    errors = np.array([gates.at(detuning_hz).residual_error() for detuning_hz in detunings_hz])
    picture, axes = log_axes("Detuning above the centre-of-mass mode (kHz)", "Gate infidelity")
    rows = draw_spread(axes, detunings_hz, errors, "mean", 0)
    finish(axes)
    slope = draw_fit(axes, detunings_hz / 1e3, errors.mean(axis=1))
    growth = _squared_rabi_slope(gates, detunings_hz)
    cause = (
        "The text's estimate is for one mode, where the squared Rabi rate has slope 1. Random pairs are far apart, and "
        f"theirs has slope {growth:.1f}."
    )
    return Panel(
        f"{_spread(study, 'gates')} The paper gives no temperature for this figure: the modes are in the ground state.",
        ("detuning_hz", *SPREAD_COLUMNS),
        rows,
        picture,
        [compare("2a", "Slope of infidelity on detuning, 5 to 200 kHz", exponent(-5), slope, cause=cause)],
    )


def crosstalk_against_separation(study: Study) -> Panel:
    lower, upper = _gates(study)
    whole_hz = 1e3 * np.unique(np.geomspace(1, 49, 26).round())
    families = {"general": whole_hz + 250, "integer": whole_hz[whole_hz >= 3e3], "half-integer": whole_hz + 500}
    picture, axes = log_axes("Band separation (kHz)", "Crosstalk error")
    rows, means = [], {}
    for series, (family, separations_hz) in enumerate(families.items()):
        errors = crosstalk(lower, upper, separations_hz)
        rows += [[family, *row] for row in draw_spread(axes, separations_hz, errors, family, series)]
        means[family] = errors.mean(axis=1)
    finish(axes)
    fitted = whole_hz >= 5e3
    slope = draw_fit(axes, families["general"][fitted] / 1e3, means["general"][fitted])
    near = families["integer"] <= 10e3
    integer = np.max(means["integer"][near] / means["general"][whole_hz >= 3e3][near])
    half_integer = np.max(means["half-integer"] / means["general"])
    growth = _squared_rabi_slope(upper, families["general"][fitted], above_hz=_DETUNING_HZ)
    cause = (
        "The text's law holds the Rabi rates fixed. The upper gate needs more as it moves up: its squared rate has "
        f"slope {growth:.1f}."
    )
    return Panel(
        f"{_spread(study, 'pairs of gates')} The lower gate is 10 kHz above the centre-of-mass mode. General "
        "separations are a quarter of a turn past an integer one. Values under about 1e-28 are rounding error.",
        ("family", "separation_hz", *SPREAD_COLUMNS),
        rows,
        picture,
        [
            compare("2b", "Slope of crosstalk on separation, 5 to 50 kHz", exponent(-10), slope, cause=cause),
            compare("2b", "Integer sweet spots over general, worst to 10 kHz", under("local minima", 0.01), integer),
            compare("2b", "Half-integer sweet spots over general, worst", under("vanishing", 1e-6), half_integer),
        ],
    )


def infidelity_against_drift(study: Study) -> Panel:
    gates = _gates(study)[0]
    residual = np.array([gates.residual_error(drift_hz) for drift_hz in _DRIFTS_HZ])
    total = residual + [gates.angle_error(drift_hz) for drift_hz in _DRIFTS_HZ]
    picture, axes = log_axes("Drift of the trap frequency (kHz)", "Gate infidelity")
    rows = [
        [part, *row]
        for series, (part, errors) in enumerate({"total": total, "residual motion": residual}.items())
        for row in draw_spread(axes, _DRIFTS_HZ, errors, part, series)
    ]
    finish(axes)
    fitted = _DRIFTS_HZ >= 50
    slope = draw_fit(axes, _DRIFTS_HZ[fitted] / 1e3, total[fitted].mean(axis=1))
    share = np.max(residual[fitted].mean(axis=1) / total[fitted].mean(axis=1))
    return Panel(
        f"{_spread(study, 'gates')} They are calibrated 10 kHz above the centre-of-mass mode, and the modes, in the "
        "ground state, drift upwards.",
        ("part", "drift_hz", *SPREAD_COLUMNS),
        rows,
        picture,
        [
            compare("2c", "Slope of infidelity on drift, 50 Hz to 1 kHz", exponent(2), slope),
            compare("2c", "Residual motion's largest share of it", under("the angle dominates", 0.5), share),
        ],
    )


def crosstalk_against_drift(study: Study) -> Panel:
    lower, upper = _gates(study)
    separations_hz = np.array([*_SEPARATIONS_HZ.values()])
    general, sweet = np.stack([crosstalk(lower, upper, separations_hz, drift_hz) for drift_hz in _DRIFTS_HZ], axis=1)
    picture, axes = log_axes("Drift of the trap frequency (kHz)", "Crosstalk error")
    rows = [
        [apart_hz, *row]
        for series, ((name, apart_hz), errors) in enumerate(zip(_SEPARATIONS_HZ.items(), (general, sweet), strict=True))
        for row in draw_spread(axes, _DRIFTS_HZ, errors, f"{name}, {apart_hz / 1e3:g} kHz apart", series)
    ]
    finish(axes)
    swing = general.mean(axis=1).max() / general.mean(axis=1).min()
    worst = sweet.mean(axis=1).max()
    return Panel(
        f"{_spread(study, 'pairs of gates')} The lower gate is 10 kHz above the centre-of-mass mode.",
        ("separation_hz", "drift_hz", *SPREAD_COLUMNS),
        rows,
        picture,
        [
            compare("2d", "General crosstalk to 1 kHz of drift, most over least", under("insensitive", 2), swing),
            compare("2d", "Sweet-spot crosstalk to 1 kHz of drift, worst mean", under("under 1e-11", 1e-11), worst),
        ],
    )


def crosstalk_against_distance(study: Study) -> Panel:
    device = study.device
    lower, upper = random_gates(device, _GEOMETRY_SAMPLES, _DETUNING_HZ, study.seed)
    apart_um = device.distances_um(lower.pairs[:, :, None], upper.pairs[:, None]).min(axis=(1, 2))
    longer_um = np.maximum(device.distances_um(*lower.pairs.T), device.distances_um(*upper.pairs.T))
    picture = new_figure(9.0, 4.0)
    left, right = picture.subplots(1, 2, sharey=True)
    dress(left, "Least distance between the two gates (µm)", "Crosstalk error").set_yscale("log")
    dress(right, "Length of the longer gate (µm)", "")
    falls = "Off a sweet spot crosstalk follows the ions' coupling, which falls with distance."
    grows = "Crosstalk goes as both gates' squared Rabi rates, and a longer gate needs more."
    views = (
        (left, apart_um, "the gates' distance", between("none", -0.2, 0.2), falls),
        (right, longer_um, "the longer gate's length", between("weak, positive", 0, 0.5), grows),
    )
    rows, comparisons = [], []
    for (name, separation_hz), colour, marker in zip(_SEPARATIONS_HZ.items(), COLOURS, MARKERS, strict=False):
        errors = crosstalk(lower, upper, np.array([separation_hz]))[0]
        rows += [[separation_hz, *row] for row in np.column_stack([apart_um, longer_um, errors]).tolist()]
        for axes, x_um, what, claim, cause in views:
            means = binned_statistic(x_um, [x_um, errors], bins=np.quantile(x_um, np.linspace(0, 1, 9))).statistic
            axes.plot(x_um, errors, marker, color=colour, markersize=2.5, alpha=0.3)
            axes.plot(*means, marker=marker, color=colour, markersize=4, label=name, zorder=3)
            correlation = spearmanr(x_um, errors).statistic
            comparisons.append(compare("S1", f"Rank correlation with {what}, {name}", claim, correlation, cause=cause))
    power_ticks(left.yaxis)
    legend(left)
    return Panel(
        f"{_GEOMETRY_SAMPLES} random pairs of gates, and the mean of each eighth of them. The paper gives no settings "
        "for this figure: these are the two of Fig. 2d, without drift.",
        ("separation_hz", "between_gates_um", "longer_gate_um", "crosstalk"),
        rows,
        picture,
        comparisons,
    )


def rabi_against_detuning(study: Study) -> Panel:
    device, detunings_hz = study.device, np.geomspace(2e3, 1e6, 37)
    every_pair = np.column_stack(np.triu_indices(device.ion_count, 1))
    lengths_um = device.distances_um(*every_pair.T)
    off_centre_um = np.linalg.norm(device.positions_um[every_pair].mean(axis=1) - device.positions_um.mean(0), axis=1)
    chosen = []
    for wanted_um in _DISTANCES_UM:
        closest = np.argsort(np.abs(lengths_um - wanted_um), kind="stable")[:50]
        chosen.append(closest[off_centre_um[closest].argmin()])
    pairs = every_pair[chosen]
    rabi_hz = np.array([CalibratedPairs(device.modes, pairs, detuning_hz).rabi_hz for detuning_hz in detunings_hz]).T

    picture, axes = log_axes("Detuning above the centre-of-mass mode (kHz)", "Rabi rate (MHz)")
    rows = []
    for marker, pair, length_um, rates_hz in zip(MARKERS, pairs.tolist(), lengths_um[chosen], rabi_hz, strict=False):
        axes.plot(detunings_hz / 1e3, rates_hz / 1e6, marker, markersize=3.5, label=f"{length_um:.1f} µm")
        rows += [[*pair, length_um, *point] for point in zip(detunings_hz, rates_hz, strict=True)]
    finish(axes, plain_log_ticks)
    small, large = detunings_hz <= 10e3, detunings_hz >= 200e3
    near_slope = draw_fit(axes, detunings_hz[small] / 1e3, rabi_hz[0, small] / 1e6, ":")
    above_hz2 = detunings_hz * (2 * device.modes.com_hz + detunings_hz)
    far_slope = np.polyfit(np.log(above_hz2[large]), np.log(rabi_hz[-1, large]), 1)[0]
    ions = np.arange(device.ion_count)
    spacing_um = np.sort(device.distances_um(ions[:, None], ions), axis=1)[:, 1].mean()
    return Panel(
        "Gates of 1 ms. The paper does not say which ions: these are pairs at its distances, near the centre.",
        ("ion", "partner_ion", "distance_um", "detuning_hz", "rabi_hz"),
        rows,
        picture,
        [
            compare(
                "3a",
                "Mean distance to the nearest ion",
                rounded(4.3, "µm"),
                spacing_um,
                note="Not independent: the paper omits the in-plane trap, and ours was chosen to give this.",
            ),
            compare(
                "3a",
                "Slope of Rabi rate on detuning, nearest pair, 2 to 10 kHz",
                exponent(0.5),
                near_slope,
                cause="One half is the centre-of-mass mode's alone. The modes just below it help a near pair.",
            ),
            compare("3a", "Slope on μ² less ω², farthest pair, 0.2 to 1 MHz", exponent(1), far_slope),
        ],
    )


def rabi_against_distance(study: Study) -> Panel:
    device = study.device
    every_pair = np.column_stack(np.triu_indices(device.ion_count, 1))
    # Drawn evenly from all pairs, few would be short, so each bin of log distance gets an equal share.
    lengths_um = device.distances_um(*every_pair.T)
    bins = np.digitize(lengths_um, np.geomspace(lengths_um.min(), lengths_um.max(), _DISTANCE_BINS + 1)[1:-1])
    random, share = np.random.default_rng(study.seed), -(-study.pairs // _DISTANCE_BINS)
    chosen = np.concatenate([random.permutation(np.flatnonzero(bins == n))[:share] for n in range(_DISTANCE_BINS)])
    pairs, lengths_um = every_pair[chosen], lengths_um[chosen]

    picture, axes = log_axes("Distance between the ions (µm)", "Rabi rate (MHz)")
    short, long = f"under {_SHORT_UM:g} µm", f"over {_LONG_UM:g} µm"
    fits = (
        (10e3, short, lengths_um < _SHORT_UM, 0.35, ":"),
        (50e3, long, lengths_um > _LONG_UM, 1.5, "--"),
        (200e3, long, lengths_um > _LONG_UM, 1.5, "--"),
    )
    rows, comparisons = [], []
    for series, (detuning_hz, reach, fitted, published, dashes) in enumerate(fits):
        rabi_hz, name = CalibratedPairs(device.modes, pairs, detuning_hz).rabi_hz, f"{detuning_hz / 1e3:g} kHz"
        axes.plot(
            lengths_um, rabi_hz / 1e6, MARKERS[series], color=COLOURS[series], markersize=2, alpha=0.6, label=name
        )
        slope = draw_fit(axes, lengths_um[fitted], rabi_hz[fitted] / 1e6, dashes, series)
        rows += [
            [*pair, d, detuning_hz, rate] for pair, d, rate in zip(pairs.tolist(), lengths_um, rabi_hz, strict=True)
        ]
        cause = "The curve bends, so its slope depends on the pairs fitted, which the paper does not give."
        quantity = f"Slope of Rabi rate on distance, {name}, {reach}"
        comparisons.append(compare("3b", quantity, exponent(published), slope, cause=cause))
    finish(axes, plain_log_ticks)
    return Panel(
        f"{len(pairs):,} random gates of 1 ms, spread evenly over log distance, at three detunings.",
        ("ion", "partner_ion", "distance_um", "detuning_hz", "rabi_hz"),
        rows,
        picture,
        comparisons,
    )
