"""Print lookups beside the papers' values: `python -m benchmarks.beside_papers TABLES`."""

import sys

import numpy as np

import critcorr
from critcorr.generate.papers.entries import printed


def main(tables: str) -> None:
    """Print both papers' 5% points for a spread of cases."""
    cells = printed("nakamura-table3").query("signs == 'positive' and product_low >= 0.1")
    root = np.sqrt((cells.product_low + cells.product_high) / 2)
    ours = critcorr.critical_value(30, root, root, tables=tables)
    print("\nNakamura et al. (1976), Table 3: n = 30, both slopes positive, two-sided 5%")
    print("r1·r2        paper  lookup")
    for (_, cell), value in zip(cells.iterrows(), ours, strict=True):
        print(f"{cell.product_low} to {cell.product_high}   {cell['alpha_0.05']:.2f}   {value:.3f}")

    rows = printed("andel-antoch-tables1-9")
    rows = rows[rows.table.isin([1, 5, 9]) & rows.n.isin([10, 20, 50, 100])]
    rows = rows[rows["quantile"] == 0.95]
    ours = critcorr.critical_value(
        rows.n, rows.rho_x, rows.rho_y, method="population", alternative="greater", tables=tables
    )
    print("\nAnděl and Antoch (1998), Tables 1, 5 and 9: mean fitted, one-sided 5%")
    print("rho_x  rho_y    n  paper  lookup")
    for row, value in zip(rows.itertuples(), ours, strict=True):
        print(
            f"{row.rho_x:5}  {row.rho_y:5}  {row.n:3}  {row.simulated_fitted_mean:.3f}  {value:.3f}"
        )


if __name__ == "__main__":
    main(sys.argv[1])
