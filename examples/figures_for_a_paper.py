"""Make figures and tables from the shipped reference runs. Add your own folders to `sources`."""

from cocons import load
from cocons.postprocess import plot_convergence, plot_ecdf

sources = []  # such as ["results/mine"]
results = load(sources, reference=["al-cma", "penalty-quadratic"]).shared()
results = results.select(dimensions=[5])

print(plot_ecdf(results, "ecdf.pdf"))
print(plot_convergence(results.select(functions=range(1, 7)), "convergence.pdf"))

for row in results.select(functions=[2]).errors(budget=1000):
    print(f"{row.solver} on f2: the median error after 1000·n evaluations is {row.median:.1e}")
for row in results.mean_ranks():
    print(row)
