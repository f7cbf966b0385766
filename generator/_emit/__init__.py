"""Stage 4, emit: from programs and tables to files.

- `_layout`: gives every value a place.
- `_printer`: prints a stage.
- `_routines`: makes functions of the stages.
- `_fusion`, `_passes`: join the stages of a short unrolled kernel, and print its loops.
- `_permutations`: the tables that move a vector's lanes.
- `_render`: fills the ``templates``.
- `_bundle`: reads the runtime's files, for other people's builds.
- `_output`: writes everything or nothing.
"""
