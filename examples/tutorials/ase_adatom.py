from ase.build import add_adsorbate, fcc100
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms
from ssr.ase import SSR

slab = fcc100("Al", size=(2, 2, 3), vacuum=5)
slab.set_constraint(FixAtoms(mask=slab.get_tags() > 1))
add_adsorbate(slab, "Au", height=1.9, position=(2.5, 1.5))  # between a hollow and a bridge
slab.calc = EMT()

search = SSR(slab, order=1, trajectory="hop.traj")
assert search.run(fmax=0.01)  # True only with the index verified
frequencies, modes = search.modes()
minima = search.descend()
barrier = slab.get_potential_energy() - minima[0].get_potential_energy()
print(f"barrier {barrier:.3f} eV, frequency {frequencies[0].imag:.0f}i / cm")
