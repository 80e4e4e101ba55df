"""A simulated country in 1970, with the columns of the 1979 procedure and every place's true income."""

import json
from collections.abc import Callable

import numpy as np
import pandas as pd

from sae_core.common.arrays import Floats, Ints, Mask

# Log income about the county's has variance 0.06. Housing and tax data measure all but 0.008 of it, with errors
# that leave about 0.02 (housing), 0.03 (tax) and 0.017 (both): the level of the paper's Table 1.
_VISIBLE, _HIDDEN, _HOUSING_ERROR, _TAX_ERROR = 0.052, 0.008, 1 / 64, 1 / 26
_PLACES_IN_A_COUNTY = 12
_STARTS = (
    "Ash Bel Birch Bram Cal Cedar Clay Dun Elm Fair Fern Glen Haw Hol Iver Kings Lark Lin Maple Mill Nor Oak Pem "
    "Pine Quar Red Rock Rush Sand Stan Thorn Vale Wel West Whit Wil Win Wood Yar Zel"
)
_ENDS = "borough bridge brook bury by dale field ford gate ham haven hurst land ley mont port stead ton ville worth"
_KINDS = ("", " Township", " Village", " Corners", " Junction")
# The land is a union of ellipses: centre, half-axes and tilt.
_LAND = np.array(
    [
        [0.0, 0.05, 1.0, 0.56, 0.2],
        [-0.85, 0.32, 0.5, 0.3, -0.5],
        [0.85, 0.5, 0.52, 0.24, 0.7],
        [0.62, -0.45, 0.5, 0.17, -0.9],
        [-0.5, -0.42, 0.42, 0.27, 0.5],
    ]
)
_CAPITAL = np.array([0.75, 0.3])  # the richer counties of each state lie towards it
_PIECES = 2  # of each edge, so that borders and coasts can wind


def simulate_country(places: int, states: int, seed: int = 1970) -> pd.DataFrame:
    random = np.random.default_rng(seed)

    def noise(variance: float | Floats, count: int = places) -> Floats:
        return np.exp(np.sqrt(variance) * random.standard_normal(count))

    counties = max(places // _PLACES_IN_A_COUNTY, states)
    county = np.sort(np.append(np.arange(counties), random.integers(counties, size=places - counties)))
    shares = np.cumsum(np.linspace(3, 1, states))
    state_of_county = np.searchsorted(shares / shares[-1], (np.arange(counties) + 0.5) / counties)
    state = state_of_county[county]
    county_pci = 2700 * noise(0.02, states)[state_of_county] * noise(0.025, counties)
    county_housing, county_tax = 4.1 * county_pci * noise(0.01, counties), county_pci * noise(0.006, counties)
    visible = noise(_VISIBLE)
    truth = 0.95 * county_pci[county] * visible * noise(_HIDDEN)
    population = np.clip(700 * noise(1.9), 25, 400_000).round()
    sample_count = np.maximum(population * noise(4 / population), 5).round()
    sample_count[(population < 150) & (random.random(places) < 0.06)] = 0
    pci = np.where(sample_count > 0, truth * noise(9 / np.maximum(sample_count, 1)), np.nan)
    losses = (population < 200) & (sample_count > 0) & (random.random(places) < 0.015)
    pci[losses] = random.uniform(-150, 190, losses.sum())

    def mostly(values: Floats) -> Floats:
        return np.where(random.random(places) < 0.06, np.nan, values.round())

    county_code = [f"S{s + 1:02}-{c + 1:03}" for s, c in zip(state_of_county, _rank(state_of_county), strict=True)]
    return pd.DataFrame(
        {
            "place": [f"{county_code[c]}-{n + 1:02}" for c, n in zip(county, _rank(county), strict=True)],
            "name": _names(random, places),
            "state": [f"State {s + 1:02}" for s in state],
            "county": np.array(county_code)[county],
            "population": population,
            "sample_count": sample_count,
            "pci": pci.round(),
            "county_pci": county_pci.round()[county],
            "housing": mostly(county_housing[county] * visible * noise(_HOUSING_ERROR)),
            "county_housing": county_housing.round()[county],
            "farm_share": random.beta(1.2, 10, places).round(2),
            "tax": mostly(county_tax[county] * visible * noise(_TAX_ERROR)),
            "county_tax": county_tax.round()[county],
            "exemptions": (population * random.normal(0.85, 0.085, places)).round(),
            "boundary_change": random.exponential(0.035, places).round(2),
            "true_pci": truth.round(),
        }
    )


def _rank(sorted_codes: Ints) -> Ints:
    """Each item's position within its run of equal codes."""
    return np.arange(len(sorted_codes)) - np.searchsorted(sorted_codes, sorted_codes)


def _names(random: np.random.Generator, count: int) -> list[str]:
    names = [start + end + kind for kind in _KINDS for start in _STARTS.split() for end in _ENDS.split()]
    return [names[position % len(names)] for position in random.permutation(count)]


def simulate_map(country: pd.DataFrame, seed: int = 1970) -> bytes:
    """GeoJSON in which each place is the land nearest to it. Only the county's income bears on where it lies."""
    from scipy.spatial import Voronoi

    random = np.random.default_rng(seed)
    land, sea = _sites(len(country), random)
    cells, wind = Voronoi(np.vstack([land, sea])), _waves(random, 0.16, 0.0028)
    bend, sites = _waves(random, 0.7, 0.02), _settle(country, land + _waves(random, 0.8, 0.035)(land))
    features = []
    for place, site in zip(country["place"], sites, strict=True):
        corners = cells.vertices[cells.regions[cells.point_region[site]]]
        along = np.arange(_PIECES)[:, None, None] / _PIECES
        ring = (corners + along * (np.roll(corners, -1, axis=0) - corners)).swapaxes(0, 1).reshape(-1, 2)
        ring = (2 * (ring + bend(ring) + wind(ring))).round(4).tolist()
        geometry = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
        features.append({"type": "Feature", "id": place, "properties": {}, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def _waves(random: np.random.Generator, length: float, height: float) -> Callable[[Floats], Floats]:
    """A smooth random displacement of the plane."""
    turn = random.uniform(0, 2 * np.pi, 6)
    across = 2 * np.pi / length * random.uniform(0.6, 1.4, 6) * np.array([np.cos(turn), np.sin(turn)])
    phase, push = random.uniform(0, 2 * np.pi, 6), random.normal(0, height / 2, (6, 2))
    return lambda points: np.sin(points @ across + phase) @ push


def _sites(count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Of a shaken grid, the `count` points furthest inland, and a belt of sea around them."""
    step = np.sqrt(2.6 / count)
    grid = np.mgrid[-1.8:1.8:step, -1.3:1.3:step].reshape(2, -1).T
    points = grid + random.uniform(-0.42 * step, 0.42 * step, grid.shape)
    x, y = (points + _waves(random, 0.45, 0.035)(points) - _LAND[:, None, :2]).transpose(2, 1, 0)
    cos, sin = np.cos(_LAND[:, 4]), np.sin(_LAND[:, 4])
    out = np.hypot((x * cos + y * sin) / _LAND[:, 2], (y * cos - x * sin) / _LAND[:, 3]).min(axis=1)
    ordered = points[np.argsort(out)]
    return ordered[:count], ordered[count : 3 * count]


def _settle(country: pd.DataFrame, land: Floats) -> Ints:
    """Each place's site. The land is cut in two across its longer side, between states and then between counties."""
    levels = [pd.factorize(country["state"])[0], pd.factorize(country["county"])[0]]
    income, settled = country["county_pci"].to_numpy(), np.zeros(len(country), dtype=np.intp)

    def share(places: Ints, sites: Ints) -> None:
        units = next((level[places] for level in levels if np.ptp(level[places])), None)
        if units is None:
            settled[places] = sites
            return
        richer = _richer_half(units, income[places])
        centred = land[sites] - land[sites].mean(axis=0)
        longer = np.linalg.eigh(centred.T @ centred)[1][:, -1]
        towards = longer * np.sign(longer @ (_CAPITAL - land[sites].mean(axis=0)))
        nearest = sites[np.argsort(-centred @ towards)]
        share(places[richer], nearest[: richer.sum()])
        share(places[~richer], nearest[richer.sum() :])

    share(np.arange(len(country)), np.arange(len(land)))
    return settled


def _richer_half(units: Ints, income: Floats) -> Mask:
    means = pd.Series(income).groupby(units).mean()
    return np.isin(units, means.nlargest(len(means) // 2).index)
