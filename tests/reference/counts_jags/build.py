"""Remakes the results here with JAGS: python -m tests.reference.counts_jags.build CASE STEPS [SHARED FOLDER]."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from sae_core.models.mixed.model import Bends
from tests import count_cases

HERE = Path(__file__).parent
POISSON, BINOMIAL = "y[i] ~ dpois(n[i] * rate[i]); log(rate[i])", "y[i] ~ dbin(rate[i], n[i]); logit(rate[i])"
SCALARS = ("b", "s_area", "s_neighbours", "s_region")


def graph_data(pairs, m):
    """Each piece is scaled by a dense pseudo-inverse, apart from the product's own way."""
    links = np.zeros((m, m))
    links[pairs[:, 0], pairs[:, 1]] = links[pairs[:, 1], pairs[:, 0]] = 1
    piece, islands = connected_components(links)[1], ~links.any(axis=1)
    covariance = np.linalg.pinv(np.diag(links.sum(axis=1)) - links, 1e-10) + np.diag(islands)
    scale = np.array([np.exp(np.log(np.diag(covariance)[piece == k]).mean()) for k in piece])
    values, vectors = np.linalg.eigh(covariance / np.sqrt(np.outer(scale, scale)))
    kept = values > 1e-9
    return {"U": vectors[:, kept] * np.sqrt(values[kept]), "rank": kept.sum()}


def jags_data(case):
    y, design, m = case["events"], case["design"], len(case["events"])
    bends = Bends(design[np.isfinite(y), 1])(design[:, 1]) if "curves" in case else np.zeros((m, 2))
    region = case.get("regions", np.arange(m) % 2) + 1
    data = {"m": m, "y": y, "n": case["exposure"], "X": design, "p": design.shape[1], "B": bends}
    data |= {"knots": bends.shape[1], "region": region, "regions": region.max()}
    return data | {"with_regions": "regions" in case, "with_curve": "curves" in case} | graph_data(case["pairs"], m)


def as_r(name, value):
    value = np.array(value, dtype=float)
    text = f"c({','.join(map(str, value.ravel('F').tolist()))})".replace("nan", "NA")
    return f"{name} <- {f'structure({text}, .Dim=c{value.shape})' if value.ndim == 2 else text}\n"


def sample(case, steps):
    model = (
        (HERE / "model.bug").read_text().replace("LIKELIHOOD <-", f"{BINOMIAL if 'likelihood' in case else POISSON} <-")
    )
    script = ["load glm", "model in model.bug", "data in data.R", "compile", "parameters in start.R", "initialize"]
    script += ["update 1000", *(f"monitor {name}, thin(2)" for name in ("rate", *SCALARS)), f"update {steps}", "coda *"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(model)
        (folder / "data.R").write_text("".join(as_r(*item) for item in jags_data(case).items()))
        (folder / "start.R").write_text('".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- 2016\n')
        (folder / "run").write_text("\n".join(script) + "\n")
        subprocess.run(["jags", "run"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        names = pd.read_csv(folder / "CODAindex.txt", sep=r"\s+", header=None)[0]
        values = pd.read_csv(folder / "CODAchain1.txt", sep=r"\s+", header=None)[1].to_numpy()
    return pd.DataFrame(values.reshape(len(names), -1).T, columns=names)


def main(name, steps, shared=None):
    case = count_cases.scotland(Path(shared)) if name == "scotland" else vars(count_cases)[name]()
    draws = sample(case, steps)
    rates, threshold = draws.filter(like="rate"), np.nansum(case["events"]) / case["exposure"].sum()
    table = {"mean": rates.mean(), "sd": rates.std(), "lower": rates.quantile(0.025), "upper": rates.quantile(0.975)}
    pd.DataFrame(table | {"above": (rates > threshold).mean()}).to_csv(
        HERE / f"expected_{name}.csv", index=False, float_format="%.4g"
    )
    scalars = pd.concat([draws.filter(like="b["), draws.filter(like="s_") ** 2], axis=1)
    found = {key.replace("s_", "variance_"): [round(v.mean(), 5), round(v.std(), 5)] for key, v in scalars.items()}
    about = {"source": f"JAGS 4.3.1, model.bug, {steps} steps; means and SDs", "threshold": threshold}
    (HERE / f"expected_{name}.json").write_text(json.dumps(about | found) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
