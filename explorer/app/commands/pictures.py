"""The buttons of the pictures."""

from explorer.app.server.channel import Channel
from explorer.app.state import State
from explorer.limits import MAX_DRAWS
from explorer.scenario import exercises
from kernels import InputError


class Picturing:
    def __init__(self, state: State, channel: Channel) -> None:
        self._state = state
        channel.accept(self.draw, self.line_up, self.exercise, self.end_exercise)

    def draw(self, more: str) -> None:
        """So many data sets on, or with 0 back to the first."""
        draws = self._state.scenario.view.draws + int(more) if int(more) else 1
        self._state.update({"view.draws": min(draws, MAX_DRAWS)})

    def line_up(self) -> None:
        self._state.change(exercises.on_a_line(self._state.scenario))

    def exercise(self) -> None:
        self._state.change(exercises.with_hidden_truth(self._state.scenario))

    def end_exercise(self) -> None:
        if self._state.scenario.view.guess is None:
            raise InputError("No truth is hidden: the sliders already set the model.")
        self._state.update({"view.guess": None})
