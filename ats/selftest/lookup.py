"""Finds the one variant that `--fault` names for `ats execute` or `ats ue`."""

from collections.abc import Sequence
from dataclasses import replace

from ..campaign.catalogue import Case, Catalogue
from . import library
from .proof import Proof
from .variant import FITTING, Stage, Variant


class NotApplicable(Exception):
    pass


def for_cases(
    name: str, catalogue: Catalogue, cases: Sequence[Case], sets: Sequence[str]
) -> dict[str, Variant]:
    """As it applies to each case, by the case's id."""
    is_stated = name in library.variants()
    if not is_stated and library.has(name):
        raise NotApplicable(f"name one fault, and not a pattern such as {name}")
    proofs = [Proof(catalogue, case, () if is_stated else sets) for case in cases]
    if found := {p.case.id: variant.made() for p in proofs if (variant := p.find(name))}:
        return found
    if not is_stated:
        raise library.UnknownVariant(name, (known for proof in proofs for known in proof.names()))
    # A pass with a fault that never came into play would mislead.
    others = (case.id for case in catalogue.cases if Proof(catalogue, case).plan([name]))
    raise NotApplicable(f"--fault {name} changes nothing here; it is for {', '.join(others)}")


def for_any_case(name: str, catalogue: Catalogue) -> Variant:
    """For a UE that cannot know the case. An automatic fault is that of the first which has it."""
    variant = library.variants().get(name)
    if variant is None or FITTING in variant.targets:
        found = list(for_cases(name, catalogue, catalogue.cases, ()).values())
        kinds = tuple(dict.fromkeys(kind for variant in found for kind in variant.targets))
        variant = replace(found[0], targets=kinds)
    layers = filter(None, (variant, variant.under))
    if any(mutation.stage is Stage.BOUNDARY for layer in layers for mutation in layer.mutations):
        raise NotApplicable(f"{name} acts between steps, which a UE in another process cannot see")
    return variant
