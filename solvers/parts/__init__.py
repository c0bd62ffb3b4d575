"""Parts of algorithms, which the families of solvers share."""
