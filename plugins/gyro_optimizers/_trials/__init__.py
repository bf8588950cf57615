"""What every search works with: points of the unit cube, evaluated and ranked.

cube.py        the search space, in which a variable is continuous, stepped or fixed
trial.py       an evaluated point, its rank, and how a search asks for points
evaluator.py   evaluation by the problem, with a cache and a budget
"""

from gyro_optimizers._trials.cube import UnitCube, distance
from gyro_optimizers._trials.evaluator import Evaluator, ranks
from gyro_optimizers._trials.trial import OBJECTIVE, Search, Trial, best_of, by_rank

__all__ = [
    "OBJECTIVE",
    "Evaluator",
    "Search",
    "Trial",
    "UnitCube",
    "best_of",
    "by_rank",
    "distance",
    "ranks",
]
