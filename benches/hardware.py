"""Compares the forecast with QAOA runs on real chips, and fits the range around the forecast.

The runs are by J. A. Montañez-Barrera and co-workers (arXiv:2502.06471; repository
alejomonbar/LR-QAOA-QPU-Benchmarking, MIT). IBM's calibrations are qiskit-ibm-runtime's snapshots,
and IonQ's is from amazon-braket-examples (both Apache-2.0). risqc does not ship these files: put
them in the subfolder `hardware` of the folder that RISQC_SAMPLES names.

A share is a gain divided by the ideal gain. A run's copies are pooled.
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import os
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from common import risqc, table

Json = dict[str, Any]
Range = tuple[float, float]

CHIP_FAMILIES = {"cz": "Heron", "ecr": "Eagle", "zz": "Trapped ions"}
# The quantiles that the two ends aim at. Promising too much is the worse mistake.
LOW_QUANTILE, HIGH_QUANTILE = 0.02, 0.98
SCALED_LAYERS = (3, 5, 10, 20)


class Run(NamedTuple):
    chip: str
    kind: tuple[str, str]  # The family of the chip, and the family of the circuit
    layers: int
    swaps: bool
    forecast: float
    measured: float
    error: float
    reported: Range | None  # The binary's `predicted_gain_range`, as shares


class Rule(NamedTuple):
    below: float
    above: float
    deep: float
    cutoff: float  # The highest forecast share of a run that returned nothing

    def range(self, run: Run) -> Range:
        s = min(max(run.forecast, 0.0), 1.0)
        # Circuits without SWAPs beat their forecast by more as they get more layers.
        depth = 0.0 if run.swaps else max(1 - 3 / run.layers, 0.0)
        risk = 1 - depth / 2
        low = min(s - risk * self.below * s * math.sqrt(1 - s), 2 * (s - risk * self.cutoff))
        margin = (self.above + self.deep * depth) * math.sqrt(s) * (1 - s)
        return max(low, 0.0), min(s + margin, 1.0)


def compile_copy(data: Json, run: Json, layout: list[int] | None, scale: int) -> Json:
    """Compiles one copy of a run on only the qubits and couplers that it used."""
    device, edges = dict(data["devices"][run["device"]]), data["graphs"][run["graph"]]
    strategy = "auto"
    if layout is not None:
        dense = run["family"] == "dense"
        strategy = "swap-network" if dense else "embedding"
        pairs = (
            itertools.pairwise(layout) if dense else ((layout[u], layout[v]) for u, v, _ in edges)
        )
        used = set(map(frozenset, pairs))
        device["qubits"] = [qubit for qubit in device["qubits"] if qubit["id"] in layout]
        device["couplers"] = [c for c in device["couplers"] if frozenset(c["qubits"]) in used]
    options = [f"--{name}={','.join(map(str, run[name]))}" for name in ("gamma", "beta")]
    options += ["--strategy", strategy, "--optimize", "gates", "--noise-scale", str(scale)]
    options += ["--threads", "1"] + ([] if run["fractional"] else ["--no-fractional"])
    with tempfile.TemporaryDirectory() as folder:
        graph, chip = Path(folder, "graph.txt"), Path(folder, "device.json")
        graph.write_text("".join(f"{u} {v} {weight}\n" for u, v, weight in edges))
        chip.write_text(json.dumps(device))
        return risqc("compile", str(graph), "--as", "maxcut", "--device", str(chip), *options)


def forecast_run(data: Json, run: Json, scale: int = 1) -> Run:
    layouts = data["layouts"][run["layout"]] if run["layout"] else [None]
    reports = [compile_copy(data, run, layout, scale) for layout in layouts]
    estimated_ideal = fmean(report["ideal_gain"] for report in reports)
    ideal = run["ideal_gain"] or estimated_ideal
    reported = None
    if all(report.get("predicted_gain_range") for report in reports):
        lows, highs = zip(*(report["predicted_gain_range"] for report in reports), strict=True)
        reported = fmean(lows) / ideal, fmean(highs) / ideal
    gates = data["devices"][run["device"]]["gates"]
    return Run(
        chip=data["chip"],
        kind=(next(CHIP_FAMILIES[gate] for gate in gates if gate in CHIP_FAMILIES), run["family"]),
        layers=len(run["gamma"]),
        swaps=reports[0]["swaps"] > 0,
        forecast=fmean(report["predicted_gain"] for report in reports) / estimated_ideal,
        measured=run["gain"] / ideal,
        error=run["gain_error"] / ideal,
        reported=reported,
    )


def fit(runs: Sequence[Run]) -> Rule:
    """Takes the cutoff from the runs that returned nothing, and each end by quantile regression."""
    empty = [run.forecast for run in runs if run.measured < min(2 * run.error, 0.05)]
    cutoff = math.ceil(100 * max(empty, default=0.0)) / 100
    # Runs of one kind on one chip err alike, so n of them count as only sqrt(n).
    sizes = Counter((run.chip, run.kind) for run in runs)

    def loss(rule: Rule, end: int, quantile: float) -> float:
        total = 0.0
        for run in runs:
            excess = max(run.measured, 0.0) - rule.range(run)[end]
            total += excess * (quantile - (excess < 0)) / math.sqrt(sizes[run.chip, run.kind])
        return total

    grid = [step / 100 for step in range(101)]
    below = min(grid, key=lambda value: loss(Rule(value, 0, 0, cutoff), 0, LOW_QUANTILE))
    rules = (Rule(below, above, deep, cutoff) for above in grid[::2] for deep in grid[::2])
    return min(rules, key=lambda rule: loss(rule, 1, HIGH_QUANTILE))


def coverage(title: str, ranges: Sequence[tuple[Run, Range]]) -> str:
    """How often a range holds its run. Only the strict count takes a negative gain as a miss."""
    rows = []
    for chip in [*sorted({run.chip for run, _ in ranges}), "All"]:
        chosen = [(run, ends) for run, ends in ranges if chip in (run.chip, "All")]
        held = fmean(low <= max(run.measured, 0.0) <= high for run, (low, high) in chosen)
        strictly = fmean(low <= run.measured <= high for run, (low, high) in chosen)
        width = fmean(high - low for _, (low, high) in chosen)
        rows.append([chip, len(chosen), f"{held:.0%}", f"{strictly:.0%}", f"{width:.3f}"])
    return table([title, "Runs", "Held", "Held strictly", "Mean width"], rows)


def errors(runs: Sequence[Run], kind: tuple[str, str] | None) -> list[float]:
    return [run.forecast - run.measured for run in runs if kind in (run.kind, None)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--noise-scales", action="store_true", help="also try scales 2 and 3")
    noise_scales = parser.parse_args().noise_scales
    samples = os.environ.get("RISQC_SAMPLES")
    paths = sorted(Path(samples, "hardware").glob("*.json")) if samples else []
    if not paths:
        parser.error("RISQC_SAMPLES must name a folder with the runs in hardware/*.json")
    files = [json.loads(path.read_text(encoding="utf-8")) for path in paths]
    records = [(data, run) for data in files for run in data["runs"]]
    runs = [forecast_run(data, run) for data, run in records]
    kinds = [*sorted({run.kind for run in runs}), None]
    labels = [", ".join(kind or ["All"]) for kind in kinds]

    print("Measurements by J. A. Montañez-Barrera and co-workers, arXiv:2502.06471.", end="\n\n")
    rows: list[list[object]] = []
    for label, kind in zip(labels, kinds, strict=True):
        error = errors(runs, kind)
        rows.append([label, len(error), f"{fmean(map(abs, error)):.3f}", f"{fmean(error):+.3f}"])
    header = ["Chips and circuits", "Runs", "Mean absolute error", "Forecast less measured"]
    print(table(header, rows), end="\n\n")

    chips = {run.chip for run in runs}
    rules = {chip: fit([run for run in runs if run.chip != chip]) for chip in chips}
    held_out = [(run, rules[run.chip].range(run)) for run in runs]
    print(coverage("Chip left out of the fit", held_out), end="\n\n")
    print(table(["Fitted on", *Rule._fields], [["All chips", *fit(runs)]]), flush=True)
    if reported := [(run, run.reported) for run in runs if run.reported]:
        print("\n" + coverage("`predicted_gain_range` on", reported), flush=True)

    if noise_scales:
        subset = [(data, run) for data, run in records if len(run["gamma"]) in SCALED_LAYERS]
        by_scale = [[run for run in runs if run.layers in SCALED_LAYERS]]
        by_scale += [[forecast_run(data, run, scale) for data, run in subset] for scale in (2, 3)]
        rows = []
        for label, kind in zip(labels, kinds, strict=True):
            columns = [errors(scaled, kind) for scaled in by_scale]
            rows.append([label, len(columns[0]), *(f"{fmean(map(abs, c)):.3f}" for c in columns)])
        print("\n" + table(["Mean absolute error", "Runs", "Scale 1", "Scale 2", "Scale 3"], rows))


if __name__ == "__main__":
    main()
