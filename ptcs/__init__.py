"""Parallel test components: the standing behaviour that no test table spells out."""
