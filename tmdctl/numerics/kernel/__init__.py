"""Time histories with nonlinear links and sampled controllers. Only `compiling` imports numba.

The linear part is stepped exactly. Each link's force is taken as linear over a step, and is solved for implicitly.
"""
