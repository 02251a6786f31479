"""The samplers' soft output: its time against their hard output, its GMI, and their tuning.

Run one part by naming it: time_of_llrs, information or tuning.
"""

import warnings
from pathlib import Path
from typing import Any

from timing import chosen, duration, print_table

import mimo_gibbs

CODED = Path(__file__).parent.parent / "configs" / "coded-16x16-qam16.yaml"
SAMPLERS = ["mhgd", "nag-mcmc", "klein", "langevin", "mixed-gibbs"]
SYSTEMS = [
    (4, "qam16", 16),
    (16, "qam16", 17),
    (8, "qam64", 24),
    (4, "qam256", 30),
    (50, "bpsk", 10),
]


def run(entry: Any, **keys: Any) -> mimo_gibbs.Result:
    config = {"experiment": "ber-vs-snr", "detectors": [entry]} | keys
    return mimo_gibbs.run_experiment(config, workers=1)


def time_of_llrs() -> None:
    """The least CPU time of three runs of each, taken in turns."""

    def ratio(name: str, n: int, constellation: str, snr_db: float) -> str:
        system = {"n": n, "constellation": constellation, "snr_db": snr_db}
        system["trials"] = 16 if name == "langevin" else 2**14 // n
        turns = [
            [run(name, metric=metric, **system).seconds_per_vector[0] for metric in ("ber", "gmi")]
            for _ in range(3)
        ]
        hard, soft = map(min, zip(*turns, strict=True))
        return f"{soft / hard:.2f}"

    header = ["soft / hard", *(f"{n}x{n} {constellation}" for n, constellation, _ in SYSTEMS)]
    print_table(header, ([name, *(ratio(name, *each) for each in SYSTEMS)] for name in SAMPLERS))


def information() -> None:
    entries = [
        *({"name": "mhgd", "iterations": k} for k in (8, 64)),
        *({"name": "klein", "iterations": k} for k in (4, 32)),
    ]

    def gmi(entry: dict[str, Any], n: int, snr_db: float) -> str:
        system = {"n": n, "constellation": "qam16", "snr_db": snr_db, "trials": 80_000 // n}
        (row,) = run(entry, metric="gmi", **system).rows
        return f"{row['gmi']:.3f} ({row['gmi_low']:.3f} to {row['gmi_high']:.3f})"

    rows = ([str(entry), gmi(entry, 4, 16), gmi(entry, 16, 17)] for entry in entries)
    print_table(["GMI", "4x4, 16 dB", "16x16, 17 dB"], rows)


def tuning() -> None:
    """For the coded study, on other frames. Each runs for about the time of `beam`."""
    entries = [
        {"name": "mhgd", "iterations": 32},
        {"name": "nag-mcmc", "iterations": 20},
        {"name": "langevin", "restarts": 16, "stages": 8, "steps": 7},
        {"name": "mixed-gibbs", "iterations": 500, "start": "ep", "mixing": [0.1, 0.4]},
        {"name": "klein", "iterations": 32},
    ]
    system = {"n": 16, "constellation": "qam16", "snr_db": 15.5, "seed": 2, "trials": 1500}
    results = (run(entry, metric="gmi", **system) for entry in entries)
    rows = (
        [row["label"], f"{row['gmi_best']:.3f}", duration(seconds)]
        for result in results
        for row, seconds in zip(result.rows, result.seconds_per_vector, strict=True)
    )
    print_table(["sampler", "best GMI at 15.5 dB", "time"], rows)

    for passes, snr_db, feedback in (
        (1, 15.5, "extrinsic"),
        (3, 14.75, ["extrinsic", "posterior"]),
    ):
        klein = entries[-1] | {"passes": passes, "llr_clip": [3.5, 5, 8, 20], "feedback": feedback}
        keys = {"detectors": [klein], "snr_db": snr_db, "seed": 2, "trials": 24}
        result = mimo_gibbs.run_experiment(CODED, overrides=keys, workers=1)
        rows = ([row["label"], f"{row['bler']:.3f}"] for row in result.rows)
        print_table(["sampler", f"BLER at {snr_db} dB"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mimo_gibbs.MimoGibbsWarning)
    for section in chosen(time_of_llrs, information, tuning):
        section()
