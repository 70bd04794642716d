"""Importing this module makes later imports quicker.

They create a million lasting objects, which the collector would otherwise scan again and again.
"""

import gc

gc.set_threshold(100_000)
