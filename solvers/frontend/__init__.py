"""What lies between a user's functions and a solver, in `minimize` and in `Search`.

A `SearchRun` drives the solver on a `UserProblem`, which draws each value from the
`EvaluationStore`. That has it from the `Journal`, or else from a back end that calls the
`Simulator`.
"""
