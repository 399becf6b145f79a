"""The two grammars, of functions and of statistics, in prefix notation.

    FUNCTION = standard NAME | constant C   | OP FUNCTION | combine BIN FUNCTION FUNCTION
             | reduce RED VECTOR
    VECTOR   = identity      | constant C   | OP VECTOR   | combine BIN VECTOR VECTOR
    ROW      = a direct row  | constant n C | OP ROW      | combine BIN ROW ROW
             | reduce AXIS RED TABLE
    TABLE    = a direct table | constant C  | OP TABLE    | combine BIN TABLE TABLE

FUNCTION and VECTOR terms are called with a point, as a list; ROW and TABLE with a `SwarmView`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import gmpy2
import numpy as np

from swarmops.hippso import limits
from swarmops.hippso.grammar import Grammar, IntegerReader, Keyword, RealReader, Term
from swarmops.hippso.numerics import arithmetic
from swarmops.hippso.numerics.arithmetic import (
    INFINITY,
    Number,
    Numbers,
    array,
    circular,
    exact,
    working_bits,
)
from swarmops.hippso.numerics.functions import STANDARD
from swarmops.hippso.numerics.view import SwarmView

FUNCTION = Grammar("a function", left_out=STANDARD.left_out)
VECTOR = Grammar("a vector")
ROW = Grammar("a statistic")
TABLE = Grammar("a table of the swarm")

_CONSTANT = Grammar(
    "a number or a constant",
    {
        "": Keyword("{0}", exact, (RealReader("the constant"),)),
        "E": Keyword("E", lambda: gmpy2.exp(1)),
        "Pi": Keyword("Pi", gmpy2.const_pi),
        "plusInfinity": Keyword("oo", lambda: INFINITY),
        "minusInfinity": Keyword("-oo", lambda: -INFINITY),
    },
)

_OPERATIONS = {
    "abs": abs,
    "sqrt": gmpy2.sqrt,
    "exp": gmpy2.exp,
    "logE": gmpy2.log,
    "log2": gmpy2.log2,
    "sin": circular(gmpy2.sin),
    "cos": circular(gmpy2.cos),
    "tan": circular(gmpy2.tan),
    "arcsin": gmpy2.asin,
    "arccos": gmpy2.acos,
    "arctan": gmpy2.atan,
}
_STATISTIC_OPERATIONS = {**_OPERATIONS, "log2dbl": gmpy2.context(precision=53).log2}

_BINARY = Grammar(
    "an operator",
    {
        "+": Keyword("Add", operator.add),
        "-": Keyword("Sub", operator.sub),
        "*": Keyword("Mul", operator.mul),
        "/": Keyword("Div", np.frompyfunc(arithmetic.divide, 2, 1)),
        "min": Keyword("Min", np.frompyfunc(lambda a, b: arithmetic.minimum((a, b)), 2, 1)),
        "max": Keyword("Max", np.frompyfunc(lambda a, b: arithmetic.maximum((a, b)), 2, 1)),
    },
)

_INDEX = IntegerReader("the index", 0)
_REDUCTION = Grammar(
    "a reduction",
    {
        "sum": Keyword("Sum", gmpy2.fsum),
        "product": Keyword("GeomAv", math.prod),  # HiPPSO gives two reductions this tag
        "minimum": Keyword("Min", arithmetic.minimum),
        "maximum": Keyword("Max", arithmetic.maximum),
        "arithmeticAverage": Keyword("ArithAv", lambda values: gmpy2.fsum(values) / len(values)),
        "geometricAverage": Keyword("GeomAv", arithmetic.geometric_average),
        "specific": Keyword("Id{0}", operator.getitem, (_INDEX,), {"index": True}),
        "increasingOrderNthObject": Keyword(
            "Id{0}Sorted", arithmetic.nth_smallest, (_INDEX,), {"index": True}
        ),
        "functionEvaluation": Keyword("FuncEval{0}", lambda values, f: f(values), (FUNCTION,)),
    },
)

# A placeholder for the objective's tag, set by another line. No real tag contains a space.
OBJECTIVE_TAG = "<the objective>"
OBJECTIVE_WORD = "objectiveFunctionEvaluation"
_STATISTIC_REDUCTION = Grammar(
    "a reduction", {**_REDUCTION.rules, OBJECTIVE_WORD: Keyword("ObFunc" + OBJECTIVE_TAG)}
)
_AXIS = Grammar(
    "what to reduce",
    {"particle": Keyword("P", np.transpose), "dimension": Keyword("D", np.asarray)},
)


def _componentwise(grammar: Grammar, operations: dict[str, Any]) -> dict[str, Keyword]:
    """The rules that FUNCTION, VECTOR, ROW and TABLE share: OP, `pow` and `combine`."""

    def unary(word: str, operation: Callable[[Number], Number]) -> Keyword:
        apply = np.frompyfunc(operation, 1, 1)
        tag = word[0].upper() + word[1:]
        return Keyword(tag + "{0}", lambda source, operand: apply(operand(source)), (grammar,))

    power = np.frompyfunc(arithmetic.power, 2, 1)
    return {
        **{word: unary(word, operation) for word, operation in operations.items()},
        "pow": Keyword(
            "Pow{0}{1}",
            lambda source, exponent, base: power(base(source), exponent),
            (RealReader("the exponent"), grammar),
        ),
        "combine": Keyword(
            "{0}{1}{2}",
            lambda source, binary, left, right: binary(left(source), right(source)),
            (_BINARY, grammar, grammar),
        ),
    }


def _reduce_table(swarm: SwarmView, axis: Term, reduction: Term, table: Term) -> Numbers:
    rows = axis(table(swarm))
    if reduction.word == OBJECTIVE_WORD:
        return swarm.fitness(rows)
    return array(list(map(reduction, rows.tolist())))


def _potential(swarm: SwarmView, scale: float, transform: Callable[[Any], Any]) -> Any:
    distance = abs(swarm.positions - swarm.global_attractors)
    return scale * transform(abs(swarm.velocities)) + transform(distance)


def _direct(tag: str, attribute: str, **traits: Any) -> Keyword:
    return Keyword(tag, lambda swarm: swarm.numbers(attribute), traits=traits)


FUNCTION.rules = {
    "standard": Keyword("{0}", lambda x, function: function(x), (STANDARD,)),
    "constant": Keyword("{0}", lambda x, constant: constant(), (_CONSTANT,)),
    **dict.fromkeys(
        ("reduce", "merge"),
        Keyword(
            "{0}{1}",
            lambda x, reduction, vector: reduction(vector(x).tolist()),
            (_REDUCTION, VECTOR),
        ),
    ),
    **_componentwise(FUNCTION, _OPERATIONS),
}

VECTOR.rules = {
    "identity": Keyword("x", array),
    "constant": Keyword("{0}", lambda x, constant: array([constant()] * len(x)), (_CONSTANT,)),
    **_componentwise(VECTOR, _OPERATIONS),
}

# The trait `per` says what a direct row has one entry for.
ROW.rules = {
    "globalBestPosition": _direct("GlBest", "best_position", per="dimension"),
    "globalBestPositionFunctionEvaluation": Keyword(
        "GlBestFuncValue", lambda swarm: array([swarm.best_fitness]), traits={"per": "swarm"}
    ),
    "globalBestPositionDistanceTo1DOptimum": _direct(
        "GlBestDistTo1DOpt", "distance_to_optimum", per="dimension"
    ),
    "localAttractorUpdates": _direct("LocAttUpd", "local_updates", per="particle"),
    "globalAttractorUpdates": _direct("GloAttUpd", "global_updates", per="particle"),
    "precision": Keyword("Prec", lambda _: array([exact(working_bits())]), traits={"per": "swarm"}),
    "constant": Keyword(
        "{1}",
        lambda _, length, constant: array([constant()] * length),
        (IntegerReader("the length", 1, limits.COORDINATES), _CONSTANT),
    ),
    **dict.fromkeys(
        ("reduce", "merge"),
        Keyword("{0}{1}{2}", _reduce_table, (_AXIS, _STATISTIC_REDUCTION, TABLE)),
    ),
    **_componentwise(ROW, _STATISTIC_OPERATIONS),
}

TABLE.rules = {
    "position": _direct("Pos", "positions"),
    "velocity": _direct("Vel", "velocities"),
    "localAttractor": _direct("LocAt", "local_attractors"),
    "globalAttractor": _direct("GloAt", "global_attractors"),
    "functionDifference": _direct("FD", "function_differences"),
    "absVelocityPlusDistToGlobalAttractor": Keyword(
        "VpG{0}",
        lambda swarm, scale: _potential(swarm, scale, np.asarray),
        (RealReader("the scale"),),
    ),
    "sqrtAbsVelocityPlusSqrtDistToGlobalAttractor": Keyword(
        "SqVpSqP",
        lambda swarm, scale: _potential(swarm, scale, np.frompyfunc(gmpy2.sqrt, 1, 1)),
        (RealReader("the scale"),),
    ),
    "deltaUpdateCounters": _direct("DeltaCnt", "forced_updates"),
    "constant": Keyword(
        "{0}",
        lambda swarm, constant: np.full(swarm.positions.shape, constant(), object),
        (_CONSTANT,),
    ),
    **_componentwise(TABLE, _STATISTIC_OPERATIONS),
}
