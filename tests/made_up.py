"""Rows and results with chosen numbers, for the tests of tables."""

from mimo_gibbs import Result


def row(label="ZF", snr_db=10.0, ber=0.0123, **others):
    cells = {"label": label, "detector": "zf", "snr_db": snr_db, "ebn0_db": snr_db - 3}
    cells |= {"trials": 1000, "stopped_by": "trials"}
    return cells | {"ber": ber, "ber_low": 0.9 * ber, "ber_high": 1.1 * ber} | others


def result_of(*rows, experiment="ber-vs-snr", **config):
    return Result(experiment, config, list(rows))


def lines(table):
    return [list(table.header), *map(list, table.rows)]
