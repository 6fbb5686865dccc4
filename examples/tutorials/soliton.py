"""The soliton of -u'' + u - u^3 = 0 by a Fourier method. The Hessian and its preconditioner are products."""
import numpy as np
import ssr

points, length = 2048, 40.0
x = (np.arange(points) / points - 0.5) * length
symbol = (2 * np.pi * np.fft.rfftfreq(points, length / points))**2 + 1


def times(factor: np.ndarray, u: np.ndarray) -> np.ndarray:
    return np.fft.irfft(factor * np.fft.rfft(u), points)


found = ssr.solve(lambda u: times(symbol, u) - u**3, 1.2 * np.exp(-x**2 / 3), k=1,
                  hessp=lambda u, v: times(symbol, v) - 3 * u**2 * v, inverse=lambda v: times(1 / symbol, v),
                  energy=lambda u: (u @ times(symbol, u) / 2 - (u**4).sum() / 4) * length / points)
print(f"{found.reason}: energy {found.energy:.5f}, unstable eigenvalue {found.modes(1)[0][0]:.5f}")
