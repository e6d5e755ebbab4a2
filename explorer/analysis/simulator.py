"""Runs of a simulation, rough for a moving picture or sharp at rest."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import update_wrapper
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from explorer.limits import MAX_SIMULATED_SAMPLES, most_simulated_pairs
from explorer.memo import Memoised
from explorer.scenario.parts import Simulation, problem_of
from kernels import InputError, Model, Problem
from kernels.base import Progress, lazy, part_of, silent
from kernels.simulation.errors import Errors, prepare, run
from kernels.simulation.search import Fitter
from kernels.simulation.truth import BLOCK, Truth

# The noise of a mean falls as samples are added, so a moving picture needs fewer data sets then.
MOVING_VALUES = 5600  # replicates × samples
FEWEST_MOVING = 50
KEPT_RUNS = 4  # a lesson's step may quote this many estimators of one scene

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Simulator:
    """A `rough` one is for a moving picture: a coarse grid, and the first of the same random numbers.

    It knows nothing of a scenario but its `simulation`, so it can be the key of a memoised result.
    """

    def __init__(
        self, simulation: Simulation, progress: Progress = silent, *, rough: bool = False, workers: int = 1
    ) -> None:
        self.simulation, self.progress, self.rough, self.workers = simulation, progress, rough, workers
        self.model, self.estimator = simulation.model, simulation.estimator
        self.lent: tuple[Truth, Fitter] | None = None  # this scene's, if another result has made them

    @property
    def memo_key(self) -> Any:
        return self.simulation, self.rough

    def bare(self) -> "Simulator":
        """Return a study without its scenario, so that a function cannot read what is not in its key."""
        bare = Simulator(self.simulation, self.progress, rough=self.rough, workers=self.workers)
        vars(bare).update({"problem": self.problem, "lent": self.lent})
        return bare

    @lazy
    def problem(self) -> Problem:
        return problem_of(self.simulation.geometry)

    @property
    def replicates(self) -> int:
        if not self.rough:
            return self.simulation.replicates
        return min(self.simulation.replicates, BLOCK, max(FEWEST_MOVING, MOVING_VALUES // self.problem.n))

    def truth(self, problem: Problem | None = None, model: Model | None = None) -> Truth:
        problem = problem or self.problem
        most = most_simulated_pairs(len(problem.offsets))
        if problem.n > MAX_SIMULATED_SAMPLES or problem.n * problem.k > most:
            raise InputError(
                f"The simulation takes at most {MAX_SIMULATED_SAMPLES} samples, and {most:,} pairs of a "
                f"sample and a {'target' if problem.block is None else 'block'}: use fewer."
            )
        return Truth(problem, model or self.model, self.estimator, self.simulation.beta)

    def fitter(self, truths: list[Truth], for_all: bool = False) -> Fitter:
        return prepare(truths, self.estimator, self.rough, part_of(self.progress, 0, 0.05), for_all)

    def batches(
        self, truths: list[Truth], replicates: int | None = None, fitter: Fitter | None = None, **options: Any
    ) -> Iterator[list[Errors]]:
        """Yield the results so far, for truths on one layout."""
        return run(
            truths,
            fitter or self.fitter(truths),
            replicates or self.replicates,
            self.simulation.seed,
            t_degrees=self.simulation.t_degrees,
            workers=self.workers,
            progress=part_of(self.progress, 0.05, 1),
            **options,
        )

    def simulated(self, truths: list[Truth], replicates: int | None = None, **options: Any) -> list[Errors]:
        return deque(self.batches(truths, replicates, **options), maxlen=1)[0]

    @lazy
    def errors(self) -> Errors:
        """m1, m2, the plug-in and its coverage."""
        return errors_with(self)

    def take_errors(self, errors: Errors) -> None:
        """Use these as `errors`, unless sharper ones are remembered."""
        vars(self)["errors"] = errors_with.sharp(self) or errors


class settled(Generic[Arguments, Result]):
    """Memoise the sharp results of a function of a simulator. A rough one takes them while they hold."""

    def __init__(
        self, function: Callable[Concatenate[Simulator, Arguments], Result], kept: int = KEPT_RUNS
    ) -> None:
        self._function, self._remembered = function, Memoised(function, kept)
        update_wrapper(self, function)

    def sharp(self, simulator: Simulator, *rest: Arguments.args, **named: Arguments.kwargs) -> Result | None:
        """Return the sharp result if it is remembered."""
        return self._remembered.recalled(Simulator(simulator.simulation), *rest, **named)

    def __call__(self, simulator: Simulator, *rest: Arguments.args, **named: Arguments.kwargs) -> Result:
        if not simulator.rough:
            return self._remembered(simulator.bare(), *rest, **named)
        sharp = self.sharp(simulator, *rest, **named)
        return self._function(simulator.bare(), *rest, **named) if sharp is None else sharp


@settled
def errors_with(simulator: Simulator, *also: str) -> Errors:
    """Simulate the errors at the targets, with those of the named estimators of m2."""
    return simulator.simulated([simulator.truth()], also=also)[0]
