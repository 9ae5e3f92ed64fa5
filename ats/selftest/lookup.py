"""Finds the one variant that `--fault` names for `ats execute` or `ats ue`."""

from collections.abc import Sequence
from dataclasses import replace

from ..campaign.catalogue import Case, Catalogue
from . import library
from .proof import Proof
from .variant import FITTING, Stage, Variant


class NotApplicable(Exception):
    pass


def variant_for(
    name: str, catalogue: Catalogue, cases: Sequence[Case] | None, sets: Sequence[str]
) -> Variant:
    """With no `cases` it is for whichever case a bench will run."""
    stated = library.variants().get(name)
    if stated and cases is None and any(m.stage is Stage.BOUNDARY for m in stated.mutations):
        raise NotApplicable(f"{name} acts between steps, which a UE in another process cannot see")
    if stated and cases is None and FITTING not in stated.targets:
        return stated
    if not stated and library.has(name):
        raise NotApplicable(f"name one fault, and not a pattern such as {name}")
    found, known = [], []
    for case in catalogue.cases if cases is None else cases:
        proof = Proof(catalogue, case, sets)
        known += proof.names()
        if variant := proof.find(name):
            found.append(variant)
            if FITTING not in (stated.targets if stated else ()):
                break
    if found:
        targets = tuple(dict.fromkeys(kind for variant in found for kind in variant.targets))
        return replace(found[0], targets=targets).made()
    if not stated:
        raise library.UnknownVariant(name, known)
    # A pass with a fault that never came into play would mislead.
    others = (case.id for case in catalogue.cases if Proof(catalogue, case).plan([name]))
    raise NotApplicable(f"--fault {name} changes nothing here; it is for {', '.join(others)}")
