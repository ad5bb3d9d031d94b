"""How often a fit with no start values reaches a χ² no worse than the true parameters' plus 2."""

import sys
import time
import warnings

import numpy as np
from synthetic_cells import random_experiment

from ivbench import fit
from ivbench.names import MODEL_PARAMETERS


def main(count: int) -> None:
    warnings.simplefilter("error")
    print(f"{'model':20} {'cells':>6} {'reached':>9} {'converged':>10} {'raised':>7} {'ms a fit':>9}")
    for seed, model in enumerate(MODEL_PARAMETERS):
        rng, reached, converged, raised, seconds = np.random.default_rng(seed), 0, 0, 0, 0.0
        for _ in range(count):
            experiment = random_experiment(rng, model)
            curve = experiment.measure(rng)
            start = time.process_time()
            try:
                result = fit(curve, model)
            except Exception as error:
                raised += 1
                print(f"  {error!r}")
                continue
            seconds += time.process_time() - start
            reached += result.chi2 <= experiment.true_chi2(curve) + 2
            converged += result.converged
        shares = f"{reached / count:9.2%} {converged / count:10.2%}"
        print(f"{model:20} {count:6} {shares} {raised:7} {1e3 * seconds / count:9.1f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
