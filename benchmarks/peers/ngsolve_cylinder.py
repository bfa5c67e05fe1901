"""The peer on curved geometry: the DFG cylinder in NGSolve, by Taylor-Hood elements.

    python ngsolve_cylinder.py 2D-1 --order 5 --size 0.1 --near 0.02
    python ngsolve_cylinder.py 3D-1Z --order 4 --size 0.2 --near 0.04 --layers 5
    python ngsolve_cylinder.py 2D-3 --order 5 --size 0.06 --near 0.02 --step 5e-4

Steady flows take Newton's method with static condensation, and keep a factorisation for as long
as it gains well. 2D-3 takes second-order backward differences with extrapolated convection, so one
factorisation serves every step. Prints one JSON line: the solve time, without imports and meshing,
and the relative errors of the drag and the lift, or for 2D-3 of their maxima.
"""

import argparse
import json
import math
import time
from itertools import product

import ngsolve as ng
import numpy as np
from netgen import meshing, occ

HEIGHT, VISCOSITY, END = 0.41, 1e-3, 8
SLOW = 0.6  # steps that leave more of the residual renew the factors
PUBLISHED = {  # the factor from force to coefficient, the drag and the lift
    "2D-1": (500, 5.57953523384, 0.010618948146),
    "3D-1Z": (500 / HEIGHT, 6.185333, 0.009401),
    "2D-3": (20, 2.950921575, 0.47795),
}


def channel(args):
    """In 3D, layers of prisms that are thinnest at the cylinder's ends."""
    is_duct = args.case == "3D-1Z"
    outer = occ.Rectangle(2.5 if is_duct else 2.2, HEIGHT).Face()
    body = occ.Circle((0.5 if is_duct else 0.2, 0.2), 0.05).Face()
    outer.edges.name, body.edges.name, body.edges.maxh = "wall", "cylinder", args.near
    outer.edges.Min(occ.X).name, outer.edges.Max(occ.X).name = "inlet", "outlet"
    shape = outer - body
    if is_duct:
        shape = shape.Extrude(HEIGHT * occ.Z)
        bottom, top = shape.faces.Min(occ.Z), shape.faces.Max(occ.Z)
        bottom.name = top.name = "wall"
        bottom.Identify(top, "ends", occ.IdentificationType.CLOSESURFACES)
    geometry = occ.OCCGeometry(shape, dim=3 if is_duct else 2)
    largest = args.size * (1 + 1.5 * args.spread)
    sizes = meshing.MeshingParameters(maxh=largest, curvaturesafety=0.5, grading=args.grading)
    for x, y in (
        product(np.linspace(0, 2.2, 111), np.linspace(0, HEIGHT, 21)) if args.spread else ()
    ):
        sizes.RestrictH(x, y, 0, args.size * (1 + args.spread * max(x - 0.7, 0)))
    mesh = geometry.GenerateMesh(sizes)
    if not is_duct:
        return ng.Mesh(mesh).Curve(args.order)
    counts = np.arange(args.layers)
    tops = np.cumsum(args.bunch ** np.minimum(counts, counts[::-1]))
    mesh.ZRefine("ends", list(tops[:-1] / tops[-1]))
    mesh = ng.Mesh(mesh)  # `Curve` misses the cylinder once the prisms are cut
    shift, arm = (
        ng.GridFunction(ng.VectorH1(mesh, order=args.order)),
        ng.CF((ng.x - 0.5, ng.y - 0.2, 0)),
    )
    shift.Set(
        (0.05 / ng.Norm(arm) - 1) * arm,
        definedon=mesh.Boundaries("cylinder"),
        dual=True,
        bonus_intorder=4,
    )
    mesh.SetDeformation(shift)
    return mesh


class Flow:
    def __init__(self, args, mesh):
        self.args, held = args, "inlet|wall|cylinder"
        self.space = ng.VectorH1(mesh, order=args.order, dirichlet=held)
        self.space *= ng.H1(mesh, order=args.order - 1)
        (self.u, p), (self.v, q) = self.space.TnT()
        viscous = VISCOSITY * ng.InnerProduct(ng.Grad(self.u), ng.Grad(self.v))
        self.stokes = viscous - ng.div(self.u) * q - ng.div(self.v) * p
        self.pressure_mass = p * q
        y, z = (4 * axis * (HEIGHT - axis) / HEIGHT**2 for axis in (ng.y, ng.z))
        profile = y * {"2D-1": 0.3, "2D-3": 1.5, "3D-1Z": 0.45 * z}[args.case]
        self.inflow = ng.CF((profile, 0, 0)[: mesh.dim])
        self.state, *self.tests = (ng.GridFunction(self.space) for _ in range(3))
        self.state.components[0].Set(self.inflow, definedon=mesh.Boundaries("inlet"))
        for test, direction in zip(self.tests, [(1, 0, 0), (0, 1, 0)], strict=True):
            along = ng.CF(direction[: mesh.dim])
            test.components[0].Set(along, definedon=mesh.Boundaries("cylinder"))

    def vectors(self, count):
        return [self.state.vec.CreateVector() for _ in range(count)]

    def coefficients(self, residual):
        factor = PUBLISHED[self.args.case][0]
        return [-factor * ng.InnerProduct(residual, test.vec) for test in self.tests]

    def steady(self):
        """The first Jacobian is Oseen's about the inflow. Steps on old factors are mixed by
        Anderson's method."""
        u, v, space, state = self.u, self.v, self.space, self.state.vec
        about, free = ng.GridFunction(space), ng.Projector(space.FreeDofs(), True)
        w = about.components[0]
        w.Set(0.5 * self.inflow)
        operator = ng.BilinearForm(space, nonassemble=True)
        operator += (self.stokes + ng.Grad(u) * u * v).Compile() * ng.dx(bonus_intorder=2)
        jacobian = ng.BilinearForm(space, condense=True)
        jacobian += (self.stokes + (ng.Grad(u) * w + ng.Grad(w) * u) * v).Compile() * ng.dx
        (residual, update), inverse, norms = self.vectors(2), None, []
        for _ in range(100):
            operator.Apply(state, residual)
            norms.append(ng.Norm((free * residual).Evaluate()))
            if norms[-1] < self.args.tolerance:
                return self.coefficients(residual)
            if inverse is None or (len(norms) > 4 and norms[-1] > SLOW**4 * norms[-5]):
                if inverse is not None:
                    about.vec.data = state
                jacobian.Assemble()
                inverse = jacobian.mat.Inverse(space.FreeDofs(True), inverse="pardiso")
                norms, updates, states = norms[-1:], [], []
            residual.data += jacobian.harmonic_extension_trans * residual
            update.data = inverse * residual
            update.data += jacobian.harmonic_extension * update
            update.data += jacobian.inner_solve * residual
            updates.append(update.FV().NumPy().copy())
            states.append(state.FV().NumPy() - updates[-1])
            changes = np.diff(updates, axis=0)
            shares = np.linalg.lstsq(changes @ changes.T, changes @ updates[-1], rcond=1e-15)[0]
            state.FV().NumPy()[:] = states[-1] - shares @ np.diff(states, axis=0)
        raise SystemExit("no convergence")

    def unsteady(self):
        """A step is one convection, one product with the mass, and one condensed solve."""
        u, v, space, state, step = self.u, self.v, self.space, self.state.vec, self.args.step
        mass = ng.BilinearForm(u * v * ng.dx, check_unused=False).Assemble().mat
        mass = mass.DeleteZeroElements(0)
        implicit = (self.stokes + 1.5 / step * u * v - 1e-12 * self.pressure_mass) * ng.dx
        whole, system = (ng.BilinearForm(implicit, condense=c).Assemble() for c in (False, True))
        inverse = system.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
        convection = ng.BilinearForm(space, nonassemble=True)
        convection += (ng.Grad(u) * u * v).Compile() * ng.dx
        lifted, *reactions = [(whole.mat * w.vec).Evaluate() for w in (self.state, *self.tests)]
        residual, update, old, older = self.vectors(4)
        old[:], older[:], largest = 0, 0, [0.0, 0.0]
        for count in range(1, round(END / step) + 1):
            strength = math.sin(math.pi * count * step / END)
            update.data = 2 * old - older
            convection.Apply(update, residual)
            update.data = 0.5 / step * older - 2 / step * old
            residual.data += mass * update + strength * lifted
            explicit = self.coefficients(residual)
            residual.data += system.harmonic_extension_trans * residual
            update.data = inverse * residual
            update.data += system.harmonic_extension * update
            update.data += system.inner_solve * residual
            old, older = older, old
            old.data = strength * state - update
            rest = [PUBLISHED["2D-3"][0] * ng.InnerProduct(update, each) for each in reactions]
            largest = np.maximum(largest, np.add(explicit, rest))
            if not largest.max() < 1e3:
                raise SystemExit("the step is too long to be stable")
        return largest


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=PUBLISHED)
    parser.add_argument("--order", type=int, default=4, help="of the velocity and the geometry")
    parser.add_argument("--size", type=float, default=0.1, help="of the largest cells")
    parser.add_argument("--near", type=float, default=0.02, help="cell size on the cylinder")
    parser.add_argument("--grading", type=float, default=0.3, help="how fast cells grow from it")
    parser.add_argument("--spread", type=float, default=0, help="how fast they grow past x = 0.7")
    parser.add_argument("--layers", type=int, default=5)
    parser.add_argument("--bunch", type=float, default=3, help="a layer over the next to an end")
    parser.add_argument("--step", type=float, default=1e-3)
    parser.add_argument("--tolerance", type=float, default=1e-10)
    args = parser.parse_args()
    mesh = channel(args)
    ng.SetNumThreads(2)
    ng.SetHeapSize(10**9)
    with ng.TaskManager():
        start = time.perf_counter()
        flow = Flow(args, mesh)
        values = flow.unsteady() if args.case == "2D-3" else flow.steady()
        seconds = round(time.perf_counter() - start, 3)
    drag, lift = abs(np.divide(values, PUBLISHED[args.case][1:]) - 1)
    sizes = {"cells": mesh.ne, "unknowns": flow.space.ndof}
    print(json.dumps({**sizes, "seconds": seconds, "error": drag, "lift_error": lift}))


if __name__ == "__main__":
    main()
