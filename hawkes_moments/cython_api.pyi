# This module is for `cimport`. Its functions are declared in cython_api.pxd.
