"""From runs to figures that compare solvers fairly."""
