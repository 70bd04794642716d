"""One cell of the recursion, for as many pairs as fill a vector register.

The Python loops here run while Numba compiles. They write out every step as vector instructions, so that a
cell has no branch, and its factors and slopes stay in registers. Left to itself, the compiler does neither.

Numba's cache notices an edit to `loops.py` only, so touch that file after you edit this one.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fdepth_dask.numerics.elastic.lattice import VECTOR_BYTES, steps_up_to


class _Vectors:
    """Writes instructions on vectors of one type of float. Arrays are addressed as if they were flat."""

    def __init__(self, context: Any, builder: Any, number: Any) -> None:
        self.builder = builder
        self.lanes = VECTOR_BYTES * 8 // number.bitwidth
        self.vector = ir.VectorType(context.get_value_type(number), self.lanes)
        name = f"llvm.fmuladd.v{self.lanes}f{number.bitwidth}"
        signature = ir.FunctionType(self.vector, [self.vector] * 3)
        self._multiply_add = cgutils.get_or_insert_function(builder.module, signature, name)

    def address(self, array: Any, start: Any, offset: int, kind: Any) -> Any:
        """That of the item `start + offset`, in an array of items of this kind."""
        items = self.builder.bitcast(array, kind.as_pointer())
        return self.builder.gep(items, [self.builder.add(start, start.type(offset))])

    def load(self, array: Any, start: Any, offset: int) -> Any:
        """The vector at `start + offset`."""
        return self.builder.load(self.address(array, start, offset, self.vector), align=1)

    def store(self, value: Any, array: Any, position: Any) -> None:
        """Put a vector at this position."""
        self.builder.store(value, self.address(array, position, 0, value.type), align=1)

    def repeated(self, array: Any, start: Any, offset: int) -> Any:
        """The number at `start + offset`, in every lane."""
        number = self.builder.load(self.address(array, start, offset, self.vector.element))
        one_lane = self.builder.insert_element(self.vector(None), number, ir.IntType(32)(0))
        first_lane = ir.VectorType(ir.IntType(32), self.lanes)(None)
        return self.builder.shuffle_vector(one_lane, one_lane, first_lane)

    def multiply_add(self, factor: Any, other: Any, total: Any) -> Any:
        """factor × other + total."""
        return self.builder.call(self._multiply_add, [factor, other, total])


@intrinsic
def fill_cell(
    typing: Any,
    gains: Any,
    target: Any,
    above: Any,
    column: Any,
    factors: Any,
    slopes: Any,
    channel_starts: Any,
    bonuses: Any,
    choices: Any,
    choice: Any,
) -> tuple[Any, Callable[..., Any]]:
    """Set `gains[target]` to the greatest gain of any step into the cell. All positions count vectors.

    `above` is a tuple of where the earlier rows start in `gains`, the nearest first. `channel_starts` is one
    of where each channel starts in `slopes`. Their lengths are known while compiling. `factors` has the
    terms of all steps, channel after channel.

    Unless `choices` is None, each step also gains its number in `bonuses`, and the best step's position goes
    to `choices[choice]`. Of equal steps, the first wins.
    """
    steps = steps_up_to(len(above))
    terms = sum(run for _, run in steps)
    chooses = choices != types.none

    def write(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def data(position: int) -> Any:
            return context.make_array(signature.args[position])(context, builder, values[position]).data

        vectors = _Vectors(context, builder, gains.dtype)
        gain_data, factor_data, slope_data = data(0), data(4), data(5)
        at_column = values[3]
        row_cells = [builder.add(start, at_column) for start in cgutils.unpack_tuple(builder, values[2])]
        slope_cells = [builder.add(start, at_column) for start in cgutils.unpack_tuple(builder, values[6])]
        zero = at_column.type(0)
        step_numbers = ir.VectorType(ir.IntType(gains.dtype.bitwidth), vectors.lanes)

        best, best_step = None, step_numbers(None)
        first_term = 0
        for position, (rise, run) in enumerate(steps):
            gain = vectors.load(gain_data, row_cells[rise - 1], -run)
            if chooses:
                gain = builder.fadd(gain, vectors.repeated(data(7), zero, position))
            for channel, slope_cell in enumerate(slope_cells):
                for term in range(run):
                    factor = vectors.repeated(factor_data, zero, channel * terms + first_term + term)
                    gain = vectors.multiply_add(
                        factor, vectors.load(slope_data, slope_cell, term - run), gain
                    )
            first_term += run
            if best is None:
                best = gain
                continue
            is_better = builder.fcmp_ordered(">", gain, best)
            best = builder.select(is_better, gain, best)
            best_step = builder.select(is_better, step_numbers([position] * vectors.lanes), best_step)

        vectors.store(best, gain_data, values[1])
        if chooses:
            as_bytes = builder.trunc(best_step, ir.VectorType(ir.IntType(8), vectors.lanes))
            vectors.store(as_bytes, data(8), values[9])

    arguments = (gains, target, above, column, factors, slopes, channel_starts, bonuses, choices, choice)
    return types.none(*arguments), write
