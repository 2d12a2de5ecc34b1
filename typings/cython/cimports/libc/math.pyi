# C's functions in the compiled core, and Python's where the files run as they are.
from math import *  # noqa: F403
