"""A hanging chain of rigid links turns its last one over. The unknowns are the joints, and a tension for each link."""
import numpy as np
import scipy.sparse as sp
import ssr

n = 20
links = sp.kron(sp.identity(n) - sp.eye(n, k=-1), sp.identity(2))  # from the joints to the links' vectors
weight = np.tile([0.0, 1.0], n)


def gradient(z: np.ndarray) -> np.ndarray:  # of the sum of height + tension (|link|^2 - 1) / 2
    link, tension = links @ z[:2 * n], z[2 * n:]
    return np.r_[weight + links.T @ (tension.repeat(2) * link), ((link**2).reshape(n, 2).sum(1) - 1) / 2]


def hessian(z: np.ndarray) -> sp.spmatrix:
    B = sp.kron(sp.identity(n), [[1, 1]]) @ sp.diags(links @ z[:2 * n]) @ links
    return sp.bmat([[links.T @ sp.diags(z[2 * n:].repeat(2)) @ links, B.T], [B, None]])


hanging = np.c_[np.zeros(n), -np.arange(1.0, n + 1)].ravel()
start = np.r_[hanging[:-2], 0.6, 1.8 - n, np.arange(n - 1, 0, -1), -1]  # with the last link leaning upwards
found = ssr.solve(gradient, start, k=1, hessian=hessian, dual=range(2 * n, 3 * n))
print(f"{found.reason}: barrier {weight @ (found.x[:2 * n] - hanging):.5f}, last tension {found.x[-1]:.3f}")
