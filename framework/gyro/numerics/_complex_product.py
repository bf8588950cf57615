"""Has numba multiply complex numbers by the plain formula, on every version of Python.

From 3.14 on, Python recovers an infinity from a product that comes out as NaN, and numba follows
it. Those branches keep any loop with a complex product from being vectorised, which makes it up to
twelve times slower. Importing this module restores the earlier rule, for all of this process's
numba code. Only products with an infinite factor or result differ.
"""

import operator
from typing import Any

from numba import types
from numba.extending import lower_builtin


@lower_builtin(operator.mul, types.complex128, types.complex128)
@lower_builtin(operator.imul, types.complex128, types.complex128)
def _plain_product(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    z, w = (context.make_complex(builder, types.complex128, value) for value in arguments)
    product = context.make_complex(builder, types.complex128)
    product.real = builder.fsub(builder.fmul(z.real, w.real), builder.fmul(z.imag, w.imag))
    product.imag = builder.fadd(builder.fmul(z.real, w.imag), builder.fmul(z.imag, w.real))
    return product._getvalue()
