"""What stage 3 builds with: from arithmetic on symbols to programs, pruned and differentiated.

- `_graph`: shares subexpressions.
- `_program`: strings graphs together.
- `_adjoint`: differentiates them in reverse mode.

Nothing here knows the Hawkes process or C.
"""
