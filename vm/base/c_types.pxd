# What the names of c_types.py mean in the compiled core.

ctypedef int Int
ctypedef long long Long
ctypedef bint Bool
ctypedef int[::1] Ints
ctypedef short[::1] Shorts
ctypedef double[::1] Reals
