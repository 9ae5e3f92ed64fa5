"""Evidence for the verdicts: the cases run against a reference UE that is made to deviate."""
