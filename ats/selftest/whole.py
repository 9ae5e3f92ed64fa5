"""A selftest as a whole: which cases it proves, and which checks it counts."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ..campaign.catalogue import Case, Catalogue, shipped_files
from . import evidence, library, trial
from .checks import BENCH
from .evidence import Coverage
from .proof import Proof
from .stated import STATED
from .trial import Outcome
from .variant import Variant


class Selftest:
    def __init__(
        self,
        catalogue: Catalogue,
        own: Sequence[Path],
        cases: Sequence[Case],
        patterns: Sequence[str] = (),
        sets: Sequence[str] = (),
        jobs: int | None = None,
    ) -> None:
        """`own` are the files of a lab's suites."""
        self._catalogue, self._patterns = catalogue, patterns
        self._own = own
        profile = trial.profile(catalogue, sets)
        self._obstacles = {case.id: why for case in cases if (why := case.obstacle(profile))}
        self.proofs = [
            Proof(catalogue, case, sets, jobs) for case in cases if case.id not in self._obstacles
        ]
        self.outcomes: list[Outcome] = []

    def plans(self) -> Iterator[tuple[Proof, list[Variant]]]:
        return ((proof, proof.plan(self._patterns)) for proof in self.proofs)

    def check_patterns(self) -> None:
        """Raises UnknownVariant for one that fits no name, in these cases or in others."""
        for pattern in self._patterns:
            if not library.has(pattern) and not any(p.plan([pattern]) for p in self.proofs):
                raise library.UnknownVariant(pattern, (n for p in self.proofs for n in p.names()))

    def run(self, proof: Proof, plan: Sequence[Variant]) -> Iterator[Outcome]:
        first = len(self.outcomes)
        yield from self._kept(proof.run(plan))
        if self._patterns or proof.baseline.problems:
            return
        own = evidence.coverage(self.outcomes[first:], [])
        yield from self._kept(proof.run_for_leaves([c for c in own.checks if c not in own.trips]))
        # A statement in the shipped library has hand-written faults.
        is_shipped = not any(proof.case.path.samefile(file) for file in self._own)
        files = [proof.case.path] if is_shipped else self._own
        so_far = evidence.coverage(self.outcomes, [f for f in files if self._serves(f, proof)])
        left = [c for c in so_far.checks if not (c.case or c in so_far.trips or c.force == BENCH)]
        yield from self._kept(proof.search([check.what for check in left]))

    def _kept(self, outcomes: Iterator[Outcome]) -> Iterator[Outcome]:
        for outcome in outcomes:
            self.outcomes.append(outcome)
            yield outcome

    def _cases_in(self, file: Path) -> set[str]:
        return {case.id for case in self._catalogue.cases if case.path.samefile(file)}

    def _serves(self, file: Path, proof: Proof) -> bool:
        return proof.case.id in (self._cases_in(file) or [proof.case.id])

    def coverage(self) -> tuple[Coverage, str]:
        """With the words for what was left out, if anything."""
        if self._patterns:
            scope = "Only some faults and variations were run, so the checks were not counted."
            return Coverage(), scope
        chosen = {proof.case.id for proof in self.proofs} | self._obstacles.keys()
        proved = {proof.case.id for proof in self.proofs if proof.has_device}
        sources, notes = [], []
        for files in (shipped_files(), self._own):
            cases = {file: self._cases_in(file) for file in files}
            everything = set().union(*cases.values())
            is_whole = bool(everything & proved) and everything <= chosen
            sources += [f for f, ids in cases.items() if (ids <= proved if ids else is_whole)]
            if everything & chosen and not everything <= chosen:
                notes = [
                    "Only some cases were run, so rules and shared statements were not counted."
                ]
        notes += [
            f"{proof.case.id} has no device to put a fault into, so its checks are not proved."
            for proof in self.proofs
            if not proof.has_device
        ]
        found = evidence.coverage(self.outcomes, sources, with_rules=set(STATED) <= chosen)
        failed = {(o.case, o.step) for o in self.outcomes if o.verdict == "fail" and not o.problems}
        found.unproved = [f"{case} was not run: {why}" for case, why in self._obstacles.items()]
        found.unproved += [
            f"no fault fails {proof.case.id} at step {step}, which checks test purpose {purpose}"
            for proof in self.proofs
            for purpose, steps in proof.case.purposes.items()
            for step in steps
            if proof.has_device and (proof.case.id, step) not in failed
        ]
        return found, " ".join(notes)
