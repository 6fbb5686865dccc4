"""What ssr.ase.SSR stores, and how it goes on from that after its user has changed something."""
import shutil

import numpy as np
import pytest

from harness import ROOT
from package import load, started  # noqa: F401

load()
pytest.importorskip("ase")
from ase.constraints import FixAtoms, FixBondLength, FixCom, FixedPlane  # noqa: E402
from ase.io import read  # noqa: E402
from ase.optimize.optimize import RestartError  # noqa: E402
from atomistic import Counted, largest_force, rhombus, with_morse  # noqa: E402
from ssr.ase import SSR  # noqa: E402


@pytest.mark.parametrize("from_trajectory", [False, True])
def test_a_restart_goes_on_with_what_was_learnt(from_trajectory, tmp_path):
    whole, files = rhombus(), {"restart": tmp_path / "state", "trajectory": tmp_path / "a.traj", "logfile": None}
    assert SSR(whole, logfile=None).run(fmax=1e-4)
    done = whole.calc.calls * 2 // 3
    with pytest.raises(KeyboardInterrupt), SSR(rhombus(trouble={done: KeyboardInterrupt()}), **files) as search:
        search.run(fmax=1e-4)
    atoms = read(tmp_path / "a.traj") if from_trajectory else rhombus()
    atoms.calc = Counted()
    with SSR(atoms, **files) as search:
        assert search.run(fmax=1e-4) and atoms.positions == pytest.approx(whole.positions, abs=1e-3)
    # One call checks the calculator, one is at the iterate, four choose the difference step, and a step may be lost.
    assert atoms.calc.calls <= whole.calc.calls - done + 8


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_restart_file_and_a_damaged_one(version, tmp_path):
    shutil.copy(ROOT / f"tests/python/restart-{version}.npz", tmp_path / "state")
    atoms = rhombus()
    search = SSR(atoms, logfile=None, restart=tmp_path / "state", maxstep=0.03)
    assert largest_force(atoms) < largest_force(rhombus()) / 2
    assert search.run(fmax=1e-4) and largest_force(atoms) < 1e-4
    (tmp_path / "a.traj").write_text("kept")
    for damaged in b"", b"{}", (tmp_path / "state").read_bytes()[:500]:
        (tmp_path / "state").write_bytes(damaged)
        with pytest.raises(RestartError, match="state"):
            SSR(atoms, restart=tmp_path / "state", trajectory=tmp_path / "a.traj")
        assert (tmp_path / "a.traj").read_text() == "kept" and (tmp_path / "state").read_bytes() == damaged


CHANGES = {
    "nothing": lambda atoms: None,
    "depth": lambda atoms: with_morse(atoms, depth=1.1),
    "bond": lambda atoms: with_morse(atoms, bond=2.4),
    "frozen": lambda atoms: atoms.set_constraint(FixAtoms([0, 2])),
    "length": lambda atoms: atoms.set_constraint(FixBondLength(0, 2)),
    "plane": lambda atoms: atoms.set_constraint(FixedPlane(2, (1, 1, 0))),
    "centre": lambda atoms: atoms.set_constraint(FixCom()),
    "element": lambda atoms: atoms.set_chemical_symbols("Au4"),
    "box": lambda atoms: (atoms.set_cell([20] * 3), atoms.set_pbc(True)),
    "moved": lambda atoms: atoms.translate([1, 0, 0]),
    "atoms": lambda atoms: atoms.append("X"),
    "order": lambda atoms: None}


@pytest.mark.parametrize("seed, change", enumerate(CHANGES))
def test_a_restart_solves_the_present_problem(seed, change, tmp_path):
    def start():
        atoms = with_morse(rhombus())
        atoms.rattle(0.02, seed=seed)
        return atoms

    random, state = np.random.default_rng(seed), tmp_path / "state"
    SSR(start(), logfile=None, restart=state).run(1e-4, steps=random.choice([2, 4, 100]))
    resumed, afresh, given, order = start(), start(), start(), int(change != "order")
    for atoms in resumed, afresh, given:
        CHANGES[change](atoms)
    assert SSR(afresh, order, None).run(1e-4) and SSR(resumed, order, None, restart=state).run(1e-4)
    assert resumed.get_potential_energy() == pytest.approx(afresh.get_potential_energy(), abs=1e-6)
    given.set_positions(resumed.positions)
    assert given.positions == pytest.approx(resumed.positions, abs=1e-7) and largest_force(resumed) < 1e-4
    again = start()
    CHANGES[change](again)
    SSR(again, order, None, restart=state)
    assert again.positions == pytest.approx(resumed.positions, abs=1e-12)


def test_an_appended_trajectory_repeats_no_frame(tmp_path):
    files, steps = {"restart": tmp_path / "state", "trajectory": tmp_path / "a.traj", "append_trajectory": True}, 0
    for limit in 2, 1, 100:
        search = SSR(rhombus(), logfile=None, **files)
        search.run(1e-3, limit)
        steps += search.nsteps
    positions = np.array([frame.positions for frame in read(tmp_path / "a.traj", ":")])
    assert len(positions) == steps + 1 and np.diff(positions, axis=0).any(axis=(1, 2)).all()
    SSR(rhombus(), logfile=None, trajectory=tmp_path / "a.traj", append_trajectory=True).run(steps=0)
    assert len(read(tmp_path / "a.traj", ":")) == steps + 2


def test_outputs_are_kept_apart_and_can_be_turned_off(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert SSR(rhombus(), logfile=False, trajectory=False, restart=False).run()
    with pytest.raises(ValueError, match="trajectory and restart"):
        SSR(rhombus(), logfile="log", trajectory="one", restart=tmp_path / "one")
    with pytest.raises(OSError, match="restart"):
        SSR(rhombus(), logfile="log", restart="missing/state")
    assert not list(tmp_path.iterdir())
