"""The global search that both optimizers share: local searches from many starting points.

optimizer.py       the base class of both optimizers, with their keys
effort.py          the budget of evaluations, and the numbers of samples and starts
global_search.py   the main loop: rounds of screening and local searches, and when to stop
screening.py       sampling the whole cube, and choosing the starting points
local_search.py    one local search: a direct search alternating with the SQP
batching.py        advancing all local searches together, so that they share batches
lattice.py         stepped variables: enumeration, and searches among neighbouring designs
merging.py         deciding which of the optima found are distinct
"""

from gyro_optimizers._multistart.local_search import LARGEST_DIRECT_SIZE
from gyro_optimizers._multistart.optimizer import MultistartOptimizer

__all__ = ["LARGEST_DIRECT_SIZE", "MultistartOptimizer"]
