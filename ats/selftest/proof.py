"""The runs that prove one case. Which they are is found from runs of the case itself."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from ..campaign.catalogue import Case, Catalogue
from . import automatic, library, trial, workers
from .checks import Check
from .kinds import BACKGROUND
from .trial import Outcome, Survey
from .variant import FITTING, Expectation, Stage, Variant

# Only these can lead a case to other checks; the rest are gone once a message is decoded.
_SEEN_BY_A_CASE = (Stage.VALUE, Stage.TRANSPORT, Stage.ACTION)
_TRIED_AT_ONCE = 32


class Proof:
    def __init__(
        self, catalogue: Catalogue, case: Case, sets: Sequence[str] = (), jobs: int | None = 1
    ) -> None:
        self._catalogue, self.case, self._sets, self._jobs = catalogue, case, tuple(sets), jobs
        self._passes = {case.id: Expectation()}
        unchanged = Variant("unchanged", "baseline", self._passes, sets=self._sets)
        # The baseline, then each variation that has met a check which those before it have not.
        self._surveys = [trial.watch(catalogue, case, unchanged)]
        self.baseline = trial.outcome(self._surveys[0])
        self._outcomes = {unchanged.name: self.baseline}
        self._met = set(self.baseline.met)
        self._settings: list[Variant] = []

    @property
    def has_device(self) -> bool:
        return bool(self._surveys[0].sent)

    def plan(self, patterns: Sequence[str] = ()) -> list[Variant]:
        """All runs, or those whose names fit. Unless named, no automatic fault has a twin."""
        if self.baseline.problems:
            return [self._surveys[0].variant]
        if not patterns or any("@" in pattern for pattern in patterns):
            self._explore()
        stated = list(self._stated(patterns))
        if patterns:
            found = self._automatic() | {variant.name: variant for variant in stated}
            return [variant for name, variant in found.items() if _fits(name, patterns)]
        known = {variant.name: variant for variant in (*self._settings, *stated)}
        twins = {(v.targets, e.step, e.field) for v in stated if (e := self._expected(v)).field}
        steps = {e.step for v in stated if (e := self._expected(v)).verdict == "fail"}
        for variant in self._automatic().values():
            expected = self._expected(variant)
            has_twin = variant.name.partition("@")[0] in known or (
                (variant.targets, expected.step, expected.field) in twins and variant.number < 2
                if variant.targets
                else expected.step in steps
            )
            if not has_twin:
                known[variant.name] = variant
        return [self._surveys[0].variant, *known.values()]

    def find(self, name: str) -> Variant | None:
        """A hand-written fault is found for any case that has its message."""
        if (variant := library.variants().get(name)) and variant.targets and not variant.fits:
            return self._bound(replace(variant, expected={**self._passes, **variant.expected}))
        if "@" in name:
            self._explore()
            self._survey(list(self._stated([name.partition("@")[2]])))
        found = {variant.name: variant for variant in self._stated([name])}
        found = (
            {v.name: v for v in automatic.of_fields(self._surveys[0])} | self._automatic() | found
        )
        return found.get(name) or next((v for v in self._flips() if v.name == name), None)

    def names(self) -> list[str]:
        return list(self._automatic())

    def run(self, variants: Sequence[Variant]) -> Iterator[Outcome]:
        """Each runs once, also if the plan has needed it."""
        fresh = self._tried([variant for variant in variants if variant.name not in self._outcomes])
        for variant in variants:
            if variant.name not in self._outcomes:
                self._outcomes[variant.name] = next(fresh)
            yield self._outcomes[variant.name]
        yield from fresh

    def run_for_leaves(self, untripped: Collection[Check]) -> Iterator[Outcome]:
        """For the leaves that the plan did not know, or whose twin has not tripped them."""
        if untripped:
            self._survey([v for v in self._stated() if v.kind == "variation"])
        faults = dict(self._leaf_faults())
        left = [faults[check] for check in untripped if check in faults]
        return self.run([variant for variant in left if variant.name not in self._outcomes])

    def search(self, places: Collection[str]) -> Iterator[Outcome]:
        """Tries field after field for a deviation that trips each of these verdict statements."""
        wanted, tries = set(places), list(automatic.of_fields(self._surveys[0]))
        while wanted and tries:
            batch, tries = tries[:_TRIED_AT_ONCE], tries[_TRIED_AT_ONCE:]
            for got in self._tried(batch):
                if got.statement in wanted and got.verdict in ("fail", "pass"):
                    wanted.remove(got.statement)
                    expected = Expectation(got.verdict, got.step, advisory=got.verdict == "pass")
                    yield replace(got, expected=expected, problems=(), met={})

    def _tried(self, variants: Sequence[Variant]) -> Iterator[Outcome]:
        judged = {kind for survey in self._surveys for kind in survey.kinds}
        return workers.outcomes(
            lambda variant: trial.run(self._catalogue, self.case, variant, judged),
            variants,
            self._jobs,
        )

    def _expected(self, variant: Variant) -> Expectation:
        return variant.expected[self.case.id]

    def _flips(self) -> Iterator[Variant]:
        """Each boolean parameter that the case reads, set the other way."""
        values = trial.profile(self._catalogue, self._sets).values
        for name in sorted(self._surveys[0].probe.parameters):
            if isinstance(values[name], bool):
                text = f"{name}={str(not values[name]).lower()}"
                yield Variant(text, "variation", self._passes, sets=(*self._sets, text))

    def _explore(self) -> None:
        """Looks for the checks that are met only under a parameter or a variation."""
        flips = list(self._flips())
        # A parameter may ask for what the reference UE cannot do, so these need not pass.
        self._settings += self._survey(flips)
        self._survey(
            [
                variant
                for variant in self._stated()
                if variant.kind == "variation"
                and not variant.name.startswith(BACKGROUND)
                and (
                    variant.sets != self._sets
                    or any(mutation.stage in _SEEN_BY_A_CASE for mutation in variant.mutations)
                )
            ]
        )

    def _survey(self, variants: Sequence[Variant]) -> list[Variant]:
        """Gives those that have passed and met something new."""
        news = []
        for variant, got in zip(variants, list(self.run(variants)), strict=True):
            if not got.problems and got.met.keys() - self._met:
                self._met |= got.met.keys()
                self._surveys.append(trial.watch(self._catalogue, self.case, variant))
                news.append(variant)
        return news

    def _leaf_faults(self) -> Iterator[tuple[Check, Variant]]:
        seen = set()
        for survey in self._surveys:
            for check, variant in automatic.of_leaves(survey):
                if check not in seen:
                    seen.add(check)
                    yield check, variant

    def _automatic(self) -> dict[str, Variant]:
        silences: dict[str, Variant] = {}
        for survey in self._surveys:
            for variant in automatic.of_silence(survey):
                silences.setdefault(variant.name.partition("@")[0], variant)
        leaves = (variant for _, variant in self._leaf_faults())
        return {variant.name: variant for variant in (*silences.values(), *leaves)}

    def _stated(self, patterns: Sequence[str] = ()) -> Iterator[Variant]:
        for name, variant in library.variants().items():
            is_for_us = not variant.expected or self.case.id in variant.expected
            if is_for_us and _fits(name, patterns or "*") and (bound := self._bound(variant)):
                yield bound

    def _bound(self, variant: Variant) -> Variant | None:
        """With the step and the messages that it has in this case; None if it has none."""
        expected = variant.expected.get(self.case.id, Expectation())
        device = self._surveys[0].probe.device
        service = (device and device.service_in_use) or variant.service
        bound = replace(variant, sets=(*self._sets, *variant.sets), service=service)
        fits: Callable[..., bool] | None = variant.fits
        if fits is None and variant.targets:
            fits = lambda judged: judged.sent.name.kind in variant.targets  # noqa: E731
        if fits:
            surveys = self._surveys_with(variant.sets)
            fitting = [judged for survey in surveys for judged in survey.judged if fits(judged)]
            if not fitting:
                return None
            if variant.kind == "fault" and not variant.fits:
                expected = replace(expected, step=expected.step or fitting[0].step)
            if FITTING in variant.targets:
                kinds = (judged.sent.name.kind for judged in fitting if judged.sent)
                bound = replace(bound, targets=tuple(dict.fromkeys(kinds)))
        return replace(bound, expected={self.case.id: expected})

    def _surveys_with(self, sets: Iterable[str]) -> list[Survey]:
        """The baseline, and the run with each of these settings that is a flip."""
        surveys = {survey.variant.name: survey for survey in self._surveys}
        if flips := [v for v in self._flips() if v.name in sets and v.name not in self._outcomes]:
            self._settings += self._survey(flips)
            return self._surveys_with(sets)
        return [surveys[name] for name in ("unchanged", *sets) if name in surveys]


def _fits(name: str, patterns: Iterable[str]) -> bool:
    """A bracket is part of a field's path before it is part of a pattern."""
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)
