"""How often a fit with no start values reaches a χ² no worse than the true parameters' plus 2.

"reached" takes each χ² with the σ_total of its own parameters; "same σ" takes both with the true one.
"""

import sys
import time
import warnings

import numpy as np
from synthetic_cells import random_experiment

from ivbench import fit
from ivbench.names import MODEL_PARAMETERS


def main(count: int) -> None:
    warnings.simplefilter("error")
    print(f"{'model':20} {'cells':>6} {'reached':>9} {'same σ':>9} {'converged':>9} {'raised':>7} {'ms a fit':>9}")
    for seed, model in enumerate(MODEL_PARAMETERS):
        rng, passed, raised, seconds = np.random.default_rng(seed), np.zeros(3), 0, 0.0
        for _ in range(count):
            experiment = random_experiment(rng, model)
            curve = experiment.measure(rng)
            start = time.process_time()
            try:
                result = fit(curve, model, keep_outliers=True)
            except Exception as error:
                raised += 1
                print(f"  {error!r}")
                continue
            seconds += time.process_time() - start
            limit, same_sigma = experiment.true_chi2(curve) + 2, experiment.true_chi2(curve, result.trial.current)
            passed += [result.chi2 <= limit, same_sigma <= limit, result.converged]
        shares = " ".join(f"{share:9.2%}" for share in passed / count)
        print(f"{model:20} {count:6} {shares} {raised:7} {1e3 * seconds / count:9.1f}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
