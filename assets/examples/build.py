"""Remake the California example from the R package survey.

python assets/examples/build.py PATH/TO/survey/data/api.rda
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import rdata


def california_districts(schools: pd.DataFrame, seed: int = 1979) -> pd.DataFrame:
    """A simple random sample of a fifth of the schools, summarised by district, beside the districts' true means."""
    schools = schools.rename(columns=str).astype({"api00": float, "meals": float, "avg.ed": float})
    drawn = np.random.default_rng(seed).choice(len(schools), len(schools) // 5, replace=False)
    sample, districts = schools.iloc[drawn].groupby("dnum").api00, schools.groupby("dnum")
    county = districts.cname.agg(lambda names: names.mode()[0])
    counties = schools.groupby("cname")[["api00", "meals", "avg.ed"]].mean().loc[county].set_index(county.index)
    size, count = districts.size(), sample.size().reindex(county.index, fill_value=0)
    pooled = (sample.var() * (sample.size() - 1)).sum() / (sample.size() - 1).sum()
    table = {
        "district_name": districts.dname.first(),
        "county": county,
        "schools": size,
        "schools_sampled": count,
        "score": sample.mean(),
        "score_variance": pooled * (1 - count / size) / count.where(count > 0),
        "county_score": counties.api00,
        "meals": districts.meals.mean(),
        "county_meals": counties.meals,
        "parent_education": districts["avg.ed"].mean(),
        "county_parent_education": counties["avg.ed"],
        "true_score": districts.api00.mean(),
    }
    return pd.DataFrame(table).round(3).rename_axis("district").reset_index()


if __name__ == "__main__":
    table = california_districts(rdata.read_rda(sys.argv[1])["apipop"])
    table.to_csv(Path(__file__).with_name("california_districts.csv"), index=False)
