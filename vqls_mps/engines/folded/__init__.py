"""The folded sweep, which forms no site tensor and takes noise for nothing.

Its environment has one index for each layer, whose four values join ket and bra, and a qubit acts
on these indices one at a time. A noise channel on one qubit changes only those small matrices.
`steps.py` has the formulas, and `layout.py` the use of Hermitian symmetry, which halves the work.
The two halves of the chain are swept from their ends, on two threads if the work is large, with the
same bits as on one. Past 512 MB a half, the reverse pass recomputes from checkpoints. β and δ of a
deep, entangled state take the same route.
"""
