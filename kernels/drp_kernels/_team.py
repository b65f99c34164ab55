"""Running a function on a team of Numba's threads.

``prange`` would do it too, but it compiles all the code below it three times over, and takes
Python's lock for each loop. This calls the same pool of threads directly.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD, _BYTES = cgutils.intp_t, cgutils.voidptr_t
# The pool calls a task as NumPy calls a ufunc: with arrays, their lengths, their strides and data.
_TASK = ir.FunctionType(ir.VoidType(), [*3 * [_WORD.as_pointer()], _BYTES])
_POOL = ir.FunctionType(ir.VoidType(), [_TASK.as_pointer(), *_TASK.args, *3 * [_WORD]])


def _define_task(context: Any, module: Any, compiled: Any, data: Any) -> Any:
    """It runs some members of the team. The pool counts them in the address of its one array."""
    task = ir.Function(module, _TASK, module.get_unique_name("task"))
    task.linkage = "internal"
    builder = ir.IRBuilder(task.append_basic_block())
    first, count = builder.load(task.args[0]), builder.load(task.args[1])
    given = builder.load(builder.bitcast(task.args[3], data.type))
    threads, arguments = cgutils.unpack_tuple(builder, given, 2)
    values = cgutils.unpack_tuple(builder, arguments, len(compiled.signature.args) - 1)
    with cgutils.for_range(builder, count) as loop:
        team = cgutils.pack_array(builder, [builder.add(first, loop.index), threads])
        context.call_internal_no_propagate(
            builder, compiled.fndesc, compiled.signature, [team, *values]
        )
    builder.ret_void()
    return task


def launcher(member: Any) -> Callable[..., None]:
    """For kernels: ``launch(threads, arguments)`` calls ``member((i, threads), *arguments)``.

    It returns when the calls for all i have. The member must not raise, as nothing would hear it.
    """

    @intrinsic
    def launch(_: Any, threads: Any, arguments: Any) -> Any:
        given = (types.UniTuple(types.intp, 2), *arguments)
        member.compile(given)

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            compiled, module, size = member.overloads[given], builder.module, args[0]
            context.add_linking_libs([compiled.library])
            data = cgutils.alloca_once_value(builder, cgutils.pack_struct(builder, args))
            task = _define_task(context, module, compiled, data)
            array = [cgutils.alloca_once_value(builder, n) for n in (_WORD(0), size, _WORD(1))]
            work = [*array, builder.bitcast(data, _BYTES)]
            allowed = cgutils.get_or_insert_function(
                module, ir.FunctionType(_WORD, []), "get_num_threads"
            )
            with builder.if_else(builder.icmp_signed("==", size, _WORD(1))) as (alone, together):
                with alone:
                    builder.call(task, work)
                with together:
                    most = builder.call(allowed, [])
                    woken = builder.select(builder.icmp_signed("<", size, most), size, most)
                    pool = cgutils.get_or_insert_function(module, _POOL, "numba_parallel_for")
                    builder.call(pool, [task, *work, _WORD(0), _WORD(1), woken])

        return types.void(types.intp, arguments), emit

    return launch
