"""The time to model one gear, beside scikit-fem's own solution of a square of as many unknowns.

python run.py benchmark finite_elements
"""

import time

import numpy as np
import skfem
from skfem.models.elasticity import linear_elasticity

from bench_config.io.bench_file import parse_bench
from bench_config.presets import PRESETS, preset_text
from calc_core.fe.meshing_tooth import MeshingTooth


def seconds(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def plain_square():
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 42)] * 2)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()))
    stiffness = linear_elasticity().assemble(basis)
    skfem.solve(*skfem.condense(stiffness, np.ones(basis.N), D=basis.get_dofs()))


def main():
    print("| Gear | First time, s | From the cache, s |\n|---|---|---|")
    for preset in PRESETS:
        bench = parse_bench(preset_text(preset), preset)
        first, again = (seconds(MeshingTooth, bench, "pinion") for _ in range(2))
        print(f"| `{preset}` pinion, 39 load cases | {first:.2f} | {again:.3f} |")
    print(f"| a square, 13 778 unknowns, one load case | {seconds(plain_square):.2f} | |")


if __name__ == "__main__":
    main()
