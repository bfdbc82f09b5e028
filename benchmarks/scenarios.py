"""Runs the savings model on the pocket in a folder, under 10 and 1,000 scenarios: python -m benchmarks.scenarios DIR"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import savings_model

if __name__ == "__main__":
    folder, random = Path(sys.argv[1]), np.random.default_rng(1)
    pocket = pd.read_csv(folder / "fitted.csv", dtype={"policy_id": str})
    stresses = random.uniform([0.5, 0.8, 0.01, 0.01], [1.5, 1.2, 0.05, 0.04], (1000, 4))
    runs = [savings_model.results(pocket, *stress).assign(scenario=number) for number, stress in enumerate(stresses)]
    for count in (10, 1000):
        pd.concat(runs[:count]).to_csv(folder / f"runs_{count}.csv", index=False)
