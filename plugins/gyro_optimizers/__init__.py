"""The optimizers `simplex` and `pattern-search`: global searches within bounds.

Both are one algorithm, a multistart trust-region SQP (sequential quadratic programming). They
differ only in the short direct search that alternates with the SQP.

    simplex, pattern_search   the two direct searches, and their plugin types
    _multistart/              the global search: sampling, local searches, distinct optima
    _sqp/                     the trust-region SQP, which does most of the converging
    _trials/                  the unit cube, and the evaluation and ranking of its points

The equations are in docs/theory/optimizers.md.
"""
