"""All compiled code. It is private, and checks nothing: the facade validates what reaches it.

Start with ``relaxation/``, which is the paper (arXiv 2407.03383) in four short files:

    thomas.py      the Thomas algorithm for the tridiagonal matrix B
    woodbury.py    M_t^-1 b in O(n), by the Woodbury identity
    gradient.py    the relaxed RSS and its gradient
    adam.py        the published optimiser

The rest turns that into a search. Each folder imports only from those listed after it.

    batch.py       prange over signals and over penalties
    generic/       the three stages for channels, and for models other than the mean
    rules/         choosing the penalty, or meeting a number of changes
    methods/       a fit at one penalty: the default, the exact and the original method
    stages/        screen, merge, refine, measure: what reads the signal
    selection/     the best subset of some candidates, by dynamic programming
    statistics/    noise, outliers, intervals
    relaxation/    the paper
    data/          how kernels read the caller's signal
    models/        the sufficient statistics and the cost of a segment
    machine/       compiler options, the boundary with Python, worker threads, vectors, raw memory
"""
