"""The nucleus of a double-obstacle potential: the integral of (eps u')^2 / 2 - u^2 / 2 - h u, with |u| <= 1."""
import numpy as np
import scipy.sparse as sp
import ssr

cells, eps, h = 400, 0.15, 0.4
x = (np.arange(cells) + 0.5) / cells
slope = cells * sp.diags([-1.0, 1.0], [0, 1], shape=(cells - 1, cells))
H = eps**2 * slope.T @ slope - sp.identity(cells)

found = ssr.solve(lambda u: H @ u - h, np.maximum(0.5 - 4 * x, -1), k=1, hessian=lambda u: H, bounds=(-1, 1),
                  energy=lambda u: (u @ (H @ u) / 2 - h * u.sum()) / cells + 0.5 - h)
print(f"{found.reason}: barrier {found.energy:.5f}, width {np.mean(found.x > -1):.3f}")
