"""What lies between a user's functions and a solver, in `minimize` and in `Search`.

A `SearchRun` drives the solver on a `Problem` whose state draws each value from the
`EvaluationStore`. That has it from the `Journal`, or else from the `FunctionEvaluator` or from a
back end that calls the `Simulator`.
"""
