"""Comparing curves whatever their timing, by the best warp of one onto the other.

| File      | Job                                                                  |
|-----------|----------------------------------------------------------------------|
| `slopes`  | Curves as their square-root slopes on an even grid                   |
| `lattice` | The steps that warps are made of, and the cells that they can reach  |
| `cell`    | One cell of the recursion, for a vector of pairs                     |
| `loops`   | The recursion, compiled                                              |
| `search`  | The best gain, or the best warp, of many pairs                       |
| `ruler`   | The amplitude and phase distances between two blocks of curves       |

`cell` and `loops` import Numba, so `search` imports them only when it is called.
"""
