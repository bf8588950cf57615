"""The one way in which a hot loop is compiled."""

import functools
import sys
from collections.abc import Callable
from typing import Any

# LLVM's floating-point flags. Neither set assumes that values are finite, so a NaN or an overflow
# stays visible to the caller's checks.
_FUSED_MULTIPLY_ADD = {"contract"}
_ANY_ORDER = {"contract", "reassoc", "arcp", "nsz"}


def kernel(*, reorder: bool = False, inline: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator that compiles a function with numba, at its first call.

    numba is imported only then, so a module of kernels is light to import. A kernel releases the
    interpreter's lock, and divides by zero as numpy does. It may call numpy, `math`, `cmath` and
    other kernels. Its machine code is cached on disk until anything that it uses changes, in
    whichever file.

    `reorder` lets the compiler change the order of sums and products, which it needs to vectorise
    a reduction; only the rounding changes. `inline` merges a small function into its callers, so
    that a loop round the call can be vectorised.
    """
    options = {
        "fastmath": _ANY_ORDER if reorder else _FUSED_MULTIPLY_ADD,
        "forceinline": inline,
        "error_model": "numpy",
        "nogil": True,
    }
    return lambda function: Kernel(function, options)


class Kernel:
    """A function that hands itself to numba when Python or another kernel first calls it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self.targetoptions = function, options  # numba's names for them

    @functools.cached_property
    def compiled(self) -> Any:
        """numba's dispatcher, which holds the machine code for each set of argument types."""
        import numba

        from gyro.numerics._kernel_cache import KernelCache

        if sys.version_info >= (3, 14):
            from gyro.numerics import _complex_product  # noqa: F401

        # No kernel is passed as a C function, so it needs no entry point for that.
        dispatcher = numba.njit(**self.targetoptions, no_cfunc_wrapper=True)(self.py_func)
        if self.targetoptions["forceinline"]:
            _compile_once_for_all_integers(dispatcher)
        dispatcher._cache = KernelCache(self.py_func, self.targetoptions)
        # If two threads get here at once, both take the first one's.
        return vars(self).setdefault("compiled", dispatcher)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.compiled(*args, **kwargs)

    @property
    def _numba_type_(self) -> Any:
        """What numba asks for when it meets this object inside another kernel."""
        return self.compiled._numba_type_


def _compile_once_for_all_integers(dispatcher: Any) -> None:
    """numba types a constant by its value, and would compile f(x, 0) and f(x, 1) separately.

    A function that is merged into its caller gains nothing by that.
    """
    from numba import errors, types

    template_for = dispatcher.get_call_template

    def template_for_any_integer(arguments: Any, keywords: Any) -> Any:
        plain = [a.literal_type if isinstance(a, types.IntegerLiteral) else a for a in arguments]
        try:
            return template_for(tuple(plain), keywords)
        except errors.NumbaError:  # it needs the value, as an index into a mixed tuple does
            return template_for(arguments, keywords)

    dispatcher.get_call_template = template_for_any_integer
