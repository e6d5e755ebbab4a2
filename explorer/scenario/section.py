"""The line along which the transect is drawn, and the edits that a gesture on it means."""

from dataclasses import dataclass

import numpy as np

from explorer.scenario import Scenario, edits
from kernels import InputError
from kernels.base import Array

CORRIDOR = 0.12  # of the map's size: points this near to the line are drawn on it


@dataclass(frozen=True)
class Section:
    """A position is the distance from `start`, except on a horizontal line, where it is x itself."""

    start: Array
    end: Array

    @property
    def horizontal(self) -> bool:
        return bool(self.start[1] == self.end[1])

    @property
    def direction(self) -> Array:
        step = self.end - self.start
        return np.array([1.0, 0.0]) if self.horizontal else step / np.hypot(*step)

    @property
    def origin(self) -> Array:
        return np.array([0, self.start[1]]) if self.horizontal else self.start

    @property
    def span(self) -> tuple[float, float]:
        low, high = sorted(self.position(np.array([self.start, self.end])).tolist())
        return low, high

    def position(self, points: Array) -> Array:
        return (points - self.origin) @ self.direction

    def distance(self, points: Array) -> Array:
        return np.abs((points - self.origin) @ (self.direction[::-1] * [1, -1]))

    def at(self, positions: Array) -> Array:
        return self.origin + np.multiply.outer(positions, self.direction)


def _across(box: tuple[float, ...], point: Array, direction: Array) -> Section:
    """The part of a line that lies in the box."""
    moving = np.abs(direction) > 1e-12
    reach = (np.reshape(box, (2, 2)) - point)[:, moving] / direction[moving]
    ends = np.array([reach.min(axis=0).max(), reach.max(axis=0).min()])
    return Section(*(point + np.outer(ends, np.where(moving, direction, 0))))


def section_of(scenario: Scenario) -> Section:
    """The user's line, or that of the samples if they lie on one, or else a level one through a target."""
    if scenario.view.section:
        return Section(*np.reshape(scenario.view.section, (2, 2)))
    samples = scenario.sample_array
    corners = np.vstack([samples, np.reshape(scenario.box, (2, 2))])
    box = (*corners.min(axis=0), *corners.max(axis=0))
    offsets = samples - samples[0]
    farthest = offsets[np.abs(offsets).sum(axis=1).argmax()]
    direction = farthest / np.hypot(*farthest) if farthest.any() else np.array([1.0, 0.0])
    own = _across(box, samples[0], direction if tuple(direction) > (0, 0) else -direction)
    if own.distance(samples).max() <= 1e-4 * scenario.area().size:
        return own
    return _across(box, np.array(scenario.targets[scenario.view.target or 0]), np.array([1.0, 0.0]))


def with_end(scenario: Scenario, index: int, point: tuple[float, float]) -> Scenario:
    section = section_of(scenario)
    ends = np.array([section.start, section.end])
    ends[int(bool(index))] = point
    return scenario.changed({"view.section": ends.ravel()}) if np.ptp(ends, axis=0).any() else scenario


def _kept(before: Scenario, after: Scenario) -> Scenario:
    """An edit on the line does not move the line."""
    old, new = section_of(before), section_of(after)
    same = np.allclose([old.start, old.end], [new.start, new.end], rtol=0, atol=1e-9 * before.area().size)
    return after if same else after.changed({"view.section": np.r_[old.start, old.end]})


def _with_value(scenario: Scenario, layer: str, index: int, value: float) -> Scenario:
    if layer != "samples" or scenario.values is None:
        return scenario
    if scenario.transform and value <= 0:
        raise InputError(f"Under the {scenario.transform} transform a value must be above 0.")
    return scenario.changed({"values": (*scenario.values[:index], value, *scenario.values[index + 1 :])})


def slid(scenario: Scenario, layer: str, index: int, position: float, value: float) -> Scenario:
    """A point keeps its distance from the line. A sample that has a value of its own takes the new one."""
    section, point = section_of(scenario), np.array(edits.existing(scenario, layer, index)[index])
    point += (position - section.position(point)) * section.direction
    x, y = (position, point[1]) if section.horizontal else point
    return _kept(
        scenario, _with_value(edits.moved(scenario, layer, index, (float(x), float(y))), layer, index, value)
    )


def added_on_line(scenario: Scenario, layer: str, position: float, value: float) -> Scenario:
    x, y = section_of(scenario).at(np.array(position)).tolist()
    return _kept(
        scenario, _with_value(edits.added(scenario, layer, (x, y)), layer, len(scenario.samples), value)
    )
