import numpy as np
import ssr


def gradient(u: np.ndarray) -> np.ndarray:  # of a ring of double wells, coupled by springs
    return u**3 - u + 5 * (2 * u - np.roll(u, 1) - np.roll(u, -1))


found = ssr.solve(gradient, 0.3 * np.cos(np.arange(12)), k=1)
print(found.reason, "with index", found.index, "and lowest eigenvalues", found.modes(2)[0])
