"""The simulation study's scenarios. Snakemake imports this at start-up, so it stays light."""

from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

SPARSITIES = ("hard", "weak")


class Scenario(NamedTuple):
    """One setting. `draw` numbers the draw of X and β, and λ2 is `n_lambda2` / n.

    A design from the user's matrix has no `rho`; "pseudo_truth" takes its noise from the data.
    """

    design: str
    sparsity: str = "fitted"
    rho: float | None = None
    snr: float | None = 10.0
    n_lambda2: float = 1.0
    draw: int = 0

    @property
    def design_name(self) -> str:
        return self.design + (f"-rho{self.rho}" if self.rho else "") + f"-draw{self.draw}"

    @property
    def name(self) -> str:
        return f"{self.design_name}-{self.sparsity}-snr{self.snr}-ridge{self.n_lambda2}"


def scenarios_for(config: Mapping[str, Any]) -> dict[str, Scenario]:
    chosen = []
    for design in config["simulation_designs"]:
        if design == "matrix":
            chosen += [
                Scenario(design, s, snr=snr) for s, snr in product(SPARSITIES, (1.0, 5.0, 10.0))
            ]
        elif design == "misspecified":
            chosen += [Scenario(design, snr=snr) for snr in (0.5, 1.0, 5.0)]
        elif design == "pseudo_truth":
            chosen.append(Scenario(design, snr=None))
        else:
            chosen += [Scenario(design, s, rho) for s, rho in product(SPARSITIES, (0.5, 0.9))]
    swept = Scenario("toeplitz", "hard", 0.5)
    if swept in chosen:
        chosen += [swept._replace(snr=float(snr)) for snr in config["simulation_snr_sweep"]]
        chosen += [swept._replace(n_lambda2=float(x)) for x in config["simulation_lambda2_sweep"]]
    drawn = (s._replace(draw=draw) for draw in range(config["simulation_draws"]) for s in chosen)
    return {scenario.name: scenario for scenario in drawn}
