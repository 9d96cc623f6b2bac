"""The exact matrix-product-state engine.

A CZ is a sum of two products, and any gate is a sum of a few. So a circuit is an MPS whose tensor
at each qubit follows from that qubit's own gates, and a reverse pass gives the exact gradient,
where differentiating an SVD would give NaN near a product state. The cost's MPO is compressed by
elimination, which drops only dependent channels and keeps the tensors sparse; for the Ising system
its bond dimension is 11. A circuit in A or U becomes an MPO by keeping a subset of each bond's
channels, which unlike an SVD does not lose a gate that acts on a tiny subspace. Long overlaps carry
a separate exponent, so they cannot underflow.

Set-up takes the circuit and the cost's MPO into the frame of U's closing one-qubit gates, where a
product |b⟩ is |0…0⟩ and a small cost is a sum of small terms. It then counts the work of each sweep
that can take the circuit, and lays out the cheapest as flat arrays. The kernels see only those and
a workspace, which is allocated once for each thread. They are vector code, emitted as LLVM IR for
whatever processor is at hand.

- `mps/sites.py`: Any circuit. Its work a site is bond³, which is 8^layers. It is chosen for up to 3
  layers, and gates that reach further than a neighbour.
- `mps/stages.py`: A cascade of blocks. Its work a site is bond³, however many gates. It is chosen
  for staircases.
- `folded/`: One-qubit gates; CZ, CNOT and rotations of neighbours. Its work a site is
  layers·4^layers. It is chosen for deeper circuits, and noise.

The first two build each site's tensor from the angles, multiply the environment by the ket, combine
blocks by the MPO's entries, and multiply by the bra. The gradient is the same sweep on the mirrored
chain, with one more product against the stored environments.

The Gauss-Newton matrix and the metric come from one sweep that carries the environments with one
derivative in them (`networks/tangents.py`).

An engine counts the work of an evaluation, and runs it as a task if it may take 0.1 s. A kernel
looks at the task's signals before each strip of a product and within each slow gate, and returns
once its caller has left. Its workspace is then dropped.
"""
