"""From a history to the gate's findings. docs/gate.md states the whole rule."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._input.groups import in_key_order
from ..._input.options import MinJump, Plan
from ..._input.source import as_source
from ..._results.groups import Groups
from ..._results.result import Result
from ..history import History
from ..report.findings import PENDING, Finding
from .benchmark import Benchmark
from .evidence import Suite
from .machine import Event, Machine
from .steps import FIRST_LEVEL, Terms, find_steps

#: What a change must be, unless the flags say otherwise: its size and its probability.
LEAST, PROBABLE = MinJump(0.05, True), 0.99


class Gate:
    """Its ``results`` have the steps that have lasted, and one series for each machine's events."""

    def __init__(self, history: History, ways: dict[Any, list[int]], plan: Plan) -> None:
        self.history, self.failures = history, dict[Any, str]()
        self.results, self.findings = dict[Any, Result](), list[Finding]()
        builds = history.by_key(history.builds)
        self.benchmarks, least = list[Benchmark](), plan.min_jump or LEAST
        for key, column in zip(history.grouped.keys, history.grouped.signals, strict=True):
            try:
                source = as_source(column, None, 1)  # type: ignore[arg-type]
                self.benchmarks.append(Benchmark.of(key, source, builds[key], ways[key][0], least))
            except ValueError as error:
                if key is None:
                    raise
                self.failures[key] = str(error)
        self.terms = Terms(
            plan.min_size, 1 - (plan.min_probability or PROBABLE), len(self.benchmarks)
        )

    def _families(self) -> dict[Any, list[Benchmark]]:
        """The benchmarks of each setting and unit, by the key that their events would have."""
        families: dict[Any, list[Benchmark]] = {}
        for own in self.benchmarks:
            unit = self.history.units.get(own.key, "seconds")
            name = "(most benchmarks)" if unit == "seconds" else f"(most in {unit or 'no unit'})"
            parts = enumerate(own.key or ())
            key = tuple(part if k in self.history.settings else name for k, part in parts)
            families.setdefault(key, []).append(own)
        return families

    def _events(self, machine: Machine) -> list[Event]:
        """Enter those of a machine, as the findings of its own series."""
        events = list(filter(None, map(machine.event, machine.steps)))
        if steps := [event.step for event in events]:
            result, found = machine.typical.findings(steps, steps, machine.terms)
            self.results[machine.typical.key] = result
            for own, event in zip(found, events, strict=True):
                self.findings.append(own._replace(members=tuple(event.moves), among=event.among))
        return events

    def _judge_family(self, members: list[Benchmark], machine: Machine | None) -> None:
        """A benchmark that no longer runs has nothing pending."""
        events = self._events(machine) if machine else []
        series = [machine.steadied(own) if machine else own.x for own in members]
        terms = self.terms._replace(suite=Suite.of(series))
        last = max(own.builds[-1] for own in members)
        for own, x in zip(members, series, strict=True):
            steps = find_steps(x, terms._replace(matters=own.matters))
            shown = [step for step in steps if not any(event.covers(own, step) for event in events)]
            self.results[own.key], found = own.findings(steps, shown, terms)
            self.findings += [f for f in found if f.verdict != PENDING or own.builds[-1] == last]

    def run(
        self, progress: Callable[[float], None], warn: Callable[[str], None]
    ) -> tuple[Result | Groups, list[Finding]]:
        """The results, and the findings."""
        labels = np.empty(self.history.builds.max() + 1, object)
        labels[self.history.builds] = self.history.texts
        needed = FIRST_LEVEL + self.terms.lasting
        if 0 < (most := max((len(own.x) for own in self.benchmarks), default=0)) < needed:
            warn(f"nothing can fail yet: the gate needs {needed} builds, and there are {most}")
        for key, members in self._families().items():
            progress(min(len(self.results) / len(self.benchmarks), 1.0))
            self._judge_family(members, Machine.of(key, members, labels, self.terms))
        if by := self.history.grouped.by:
            return Groups(by, self.failures, in_key_order(self.results)), self.findings
        return self.results[None], self.findings
