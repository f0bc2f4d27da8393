"""Compares sources of angles, and dictionaries, on the exact state vector."""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Iterator
from statistics import mean, stdev

from common import DATA, risqc, table


def channels(options: str, count: int) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            risqc("channel", *options.split(), "--seed", str(seed), "-o", f"{folder}/a.npy")
            yield f"{folder}/a.npy"


def summary(values: list[float]) -> str:
    return f"{mean(values):.3f} ± {stdev(values) / len(values) ** 0.5:.3f}"


def compare(problems: Iterator[str], common: str, variants: list[str]) -> list[str]:
    """The mean r_m_n of each variant, on the same channels."""

    def ratio(problem: str, variant: str) -> float:
        options = f"--method statevector --shots 0 {common} {variant}".split()
        return float(risqc("simulate", problem, *options)["r_m_n"])

    rows = [[ratio(problem, variant) for variant in variants] for problem in problems]
    return [summary(list(column)) for column in zip(*rows, strict=True)]


def deployed(dictionary: str, count: int) -> list[str]:
    """Power at order 2 over the continuous optimum: of QAOA's shots, and of the cost's optimum."""

    def share(channel: str, command: str, key: str) -> float:
        best = risqc("solve", channel, "--solver", "continuous")["power"]
        return float(risqc(command, channel, "--dictionary", dictionary)[key] / best)

    return [
        summary([share(channel, "simulate", "mean_power") for channel in channels("-N 4", count)]),
        summary([share(channel, "solve", "power") for channel in channels("-N 16", count)]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=20)
    parser.add_argument("--h-total", help="H_total.mat of Zhou, Pan, Ren, Wang and Nallanathan")
    arguments = parser.parse_args()
    count = arguments.channels

    sources = ["--angles vp", "--angles tuned", "--angles auto"]
    cases = [
        ("--model rayleigh -N 11 -K 6", "--dictionary qpsk"),
        ("--model rayleigh -N 4", "--dictionary learned"),
        ("--model rician -N 11 -K 6", "--dictionary qpsk"),
        ("--model rician -N 4", "--order 4"),
    ]
    rows = [[f"`{a} {b}`", *compare(channels(a, count), b, sources)] for a, b in cases]
    if arguments.h_total:
        parts = (f"H_total(1:11,:,{1 + k % 4},{1 + 7 * k % 200}).'" for k in range(count))
        slices = (f"{arguments.h_total}:{part}" for part in parts)
        rows.append(
            ["`H_total.mat`, 11 elements, `qpsk`", *compare(slices, "--dictionary qpsk", sources)]
        )
    print(table(["Channels", "`vp`", "`tuned`", "`auto`"], rows), end="\n\n")

    depths = [f"-p {depth}" for depth in range(1, 6)]
    rows = [
        [f"`{rule}`", *compare(channels("-N 4", count), f"--order 4 --angles {rule}", depths)]
        for rule in ("auto", "paper")
    ]
    print(table(["Order 4, N=4", *depths], rows), end="\n\n")

    dictionaries = ["learned", "fan5", str(DATA / "dictionary-m5.json")]
    rows = [[name, *deployed(name, count)] for name in dictionaries]
    print(table(["Dictionary", "Mean shot, N=4, p=3", "Optimum of the cost, N=16"], rows))


if __name__ == "__main__":
    main()
