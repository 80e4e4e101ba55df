"""Run in a peer's own environment: python peer_fits.py PEER AREAS.csv ANSWER.txt

Each peer keeps its default stopping rule. The answer has five lines: the version, the seconds of each run, A, the
estimates and their MSE. peer_metafor.R does the same for metafor.
"""

import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np

RUNS, ENOUGH_SECONDS, WARM_UP_AREAS = 5, 20, 100
COVARIATES = ["x1", "x2", "x3", "x4", "x5"]


def samplics(columns):
    from samplics.sae import EblupAreaModel

    x, area = np.column_stack([columns[name] for name in COVARIATES]), np.arange(len(columns["y"]))

    def fit():
        model = EblupAreaModel()
        model.fit(columns["y"], x, area, np.sqrt(columns["variance"]))
        model.predict(x, area)
        return model.re_std**2, list(model.area_est.values()), list(model.area_mse.values())

    return fit


def saepy(columns):
    import pandas as pd
    from saePy.mseFH import mseFH

    frame = pd.DataFrame(columns)

    def fit():
        result = mseFH(f"y ~ {' + '.join(COVARIATES)}", "variance", method="REML", data=frame)
        return result["est"]["fit"]["refVar"], result["est"]["EBLUP"], result["mse"]

    return fit


def svy_sae(columns):
    import polars as pl
    from svy_sae.models import AreaLevel

    frame = pl.DataFrame(columns).with_row_index("area")

    def fit():
        result = AreaLevel(frame).fh(y="y", x=COVARIATES, variance="variance", area="area", method="reml")
        areas = sorted(result.prediction, key=lambda each: int(each.area))
        return result.stats.sigma_u**2, [each.pred for each in areas], [each.mse for each in areas]

    return fit


def main(peer, source, answer):
    prepare = {"samplics": samplics, "saePy": saepy, "svy-sae": svy_sae}[peer]
    table = np.genfromtxt(source, delimiter=",", names=True)
    prepare({name: table[name][:WARM_UP_AREAS].copy() for name in table.dtype.names})()
    fit, seconds = prepare({name: table[name].copy() for name in table.dtype.names}), []
    if peer == "svy-sae":
        fit()  # it compiles afresh for each number of areas
    while len(seconds) < RUNS and sum(seconds) < ENOUGH_SECONDS:
        start = time.perf_counter()
        result = fit()
        seconds.append(time.perf_counter() - start)
    numbers = [" ".join(map(str, np.ravel(values).tolist())) for values in (seconds, *result)]
    Path(answer).write_text("\n".join([version(peer), *numbers]))


if __name__ == "__main__":
    main(*sys.argv[1:])
