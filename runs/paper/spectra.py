"""Controlled spectra: the error of Newton-Schulz against the shift, the margin and the depth."""
import numpy as np

from common import MIDPOINT, Array, Row, reflect, rotation, series, write_table
from figures import panels, save, style

D, K = 256, 32
THETAS = np.linspace(0.05, 0.95, 19)
RADII = np.geomspace(1, 1000, 13)
GAMMAS = (0.3, 0.1, 0.01, 0.001)
DEPTHS = (2, 4, 6)


def spectrum(radius: float) -> Array:
    """The gap is (-0.5, 0.5), and the two sides fill the rest of (-radius, radius) evenly."""
    return np.concatenate([np.linspace(-radius, -0.5, K), np.linspace(0.5, radius, D - K)])


def measure(spectra: list[Array], m: int) -> list[Row]:
    """The 2-norm error of the whole matrix that the library forms with the shift 0."""
    Q = rotation(D)
    exact = np.eye(D) - 2 * Q[:, :K] @ Q[:, :K].T
    results = reflect(((Q * values @ Q.T, np.eye(D)) for values in spectra),
                      f"-ssr_k {K} -ssr_ns_depth {m} -ssr_shift 0")
    return [{"m": m, "gamma": result["margin"] / result["scale"], "bound": result["bound"],
             "error": float(np.abs(np.linalg.eigvalsh(result["images"] - exact)).max())} for result in results]


def run() -> None:
    shifts = write_table("spectra-shift", [
        {"theta": theta, **row} for m in DEPTHS
        for theta, row in zip(THETAS, measure([spectrum(4) + 0.5 - theta for theta in THETAS], m))])
    radii = write_table("spectra-radius", [
        {"radius": radius, **row} for m in DEPTHS
        for radius, row in zip(RADII, measure(list(map(spectrum, RADII)), m))])
    depths = write_table("spectra-depth", [
        {"nominal_gamma": gamma, **row} for m in range(24)
        for gamma, row in zip(GAMMAS, measure([spectrum(0.5 / gamma) for gamma in GAMMAS], m))])

    figure, (left, middle, right) = panels(1, 3)
    for m in DEPTHS:
        for axes, rows, x in ((left, shifts, "theta"), (middle, radii, "gamma")):
            axes.semilogy(*series(rows, x, "error", m=m), "o", **{**style(MIDPOINT[m]), "label": f"m = {m}"})
            axes.semilogy(*series(rows, x, "bound", m=m), color=MIDPOINT[m].colour, linewidth=1)
    for gamma, colour in zip(GAMMAS, ("#9bc53d", "#2a9d8f", "#31688e", "#440154")):
        right.semilogy(*series(depths, "m", "error", nominal_gamma=gamma), "o", markersize=4, color=colour,
                       label=f"γ = {gamma}")
        right.semilogy(*series(depths, "m", "bound", nominal_gamma=gamma), color=colour, linewidth=1)
    left.set(title="The shift in the gap", xlabel="θ (0.5 is the midpoint)",
             ylabel="$‖\\tilde R - R‖_2$ (dots), $1 - p_m(γ)$ (lines)")
    middle.set(title="A growing spectral radius", xlabel="scaled margin γ", xscale="log", ylim=(1e-6, 2))
    right.set(title="The depth", xlabel="depth m", xlim=(-1, 36), ylim=(1e-12, 4))
    for axes in (left, middle, right):
        axes.legend(loc="lower right" if axes is right else "lower left", fontsize=9)
    save(figure, "spectra")
