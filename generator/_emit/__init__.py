"""Stage 4, emit: from programs and tables to files.

`_layout` gives every value a place, `_printer` prints a stage, and `_routines` makes functions of
the stages. `_render` fills the ``templates`` and adds the hand-written files of ``native``.
`_bundle` packs the runtime for other people's builds, and `_output` writes everything or nothing.
"""
