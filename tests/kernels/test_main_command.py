"""The main command's Newton-Schulz steps are PETSc's MatMatMult, and each rank does only its share of them."""
import csv

import pytest

from harness import solve


@pytest.mark.parametrize("ranks, product", [(3, "auto"), (2, "symmetric")])
def test_products_are_distributed_matmatmults(tmp_path, ranks, product):
    report = solve(tmp_path, "ssr_allen_cahn", f"-ssr_k 1 -ssr_ns_depth 6 -ssr_ns_product {product}",
                   "-log_view :log.csv:ascii_csv", ranks=ranks, cwd=tmp_path)
    rows = list(csv.DictReader((tmp_path / "log.csv").open()))

    def logged(event, column):
        return [float(row[column]) for row in rows if row["Event Name"] == event]

    assert report["converged"] and report["energy"] == pytest.approx(0.25)
    products = logged("SSRProduct", "Count")[0]
    assert logged("MatMatMultNum", "Count")[0] >= products >= 12 * report["iterations"]
    assert logged("MatMult", "Count")[0] < 1000
    assert max(logged("SSRProduct", "FLOP")) < 1.1 * products * 2 * report["size"] ** 3 / ranks
