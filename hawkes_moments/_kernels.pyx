include "hawkes_binding.pxi"
