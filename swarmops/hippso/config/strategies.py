"""HiPPSO's keywords for PSO strategies. Calling a parsed term gives the argument for `PSO`."""

from swarmops import pso
from swarmops.hippso import limits
from swarmops.hippso.grammar import Grammar, IntegerReader, Keyword, RealReader, keywords


def _means(value: str, tag: str = "") -> Keyword:
    return Keyword(tag, lambda: value)


def _delta(tag: str, updater: type[pso.Delta]) -> Keyword:
    return Keyword(
        lambda delta, gamma: f"{tag}{delta:g}" + (f"g{gamma:g}" if gamma != 1 else ""),
        updater,
        (RealReader("delta"), RealReader("gamma", default=1.0)),
    )


UPDATER = Grammar(
    "an updater",
    {
        "default": Keyword("Default", pso.Standard),
        "delta": _delta("Delta", pso.Delta),
        "deltatcs": _delta("DeltaTCS", pso.DeltaPerDimension),
        "orientationChange": Keyword(
            "OC{0}", pso.OrientationChange, (RealReader("the limit"),), {"matrix": True}
        ),
        "dimensionIndependent": Keyword(
            "DimIndep{0}_{1}",
            pso.DimensionIndependent,
            (
                RealReader("the reduction"),
                IntegerReader("the number of directions", 1, limits.DIMENSIONS),
            ),
        ),
    },
    left_out={"testing": "choose another updater, such as 'default'"},
)

_MARKING = Grammar(
    "a marking mode",
    {
        "markAllOnChange": _means("all"),
        "markAllOutsideBoundsWithoutChange": _means("violated"),
        "markAllOnBoundsAfterChange": _means("first"),
    },
)
_RESET = Grammar("what to reset", {"resetViolated": _means("violated"), "resetAll": _means("all")})
BOUND_HANDLING = Grammar(
    "a bound handling",
    {
        "noBounds": Keyword("NoBounds", pso.Unbounded),
        "nearest": Keyword("Near", pso.Nearest),
        "reflect": Keyword("Ref", pso.Reflect),
        "torus": Keyword("Torus", pso.Torus),
        "random": Keyword("Rand", lambda reset: pso.RandomReset(reset()), (_RESET,)),
        "hyperbolic": Keyword("Hyp", pso.Hyperbolic),
        "absorption": Keyword("Absorb", lambda mark: pso.Absorption(mark()), (_MARKING,)),
        "randomForth": Keyword("RanForth", lambda mark: pso.RandomForth(mark()), (_MARKING,)),
    },
)

VELOCITY_ADJUSTMENT = Grammar(
    "a velocity adjustment",
    {
        "none": Keyword("none", pso.Unchanged),
        "zero": Keyword("zero", pso.Zero),
        "mirror": Keyword("DetBack1", pso.Mirror),
        "deterministicBack": Keyword(
            "DetBack{0}", pso.DeterministicBack, (RealReader("the factor"),)
        ),
        "randomBack": Keyword("RanBack", pso.RandomBack),
        "adjust": Keyword("Adj", pso.Adjust),
    },
)

NEIGHBORHOOD = Grammar(
    "a neighborhood",
    {
        "gBest": Keyword("gBest", pso.GlobalBest),
        "ring": Keyword("Ring", pso.Ring),
        "lBest": Keyword(
            "Lbest{0}",
            lambda neighbors: pso.Ring(neighbors // 2),
            (IntegerReader("the number of neighbors", 2, 2 * limits.PARTICLES),),
        ),
        "grid": Keyword(
            "Gr{0}.{1}",
            lambda rows, columns: pso.Grid(columns=columns),
            (
                IntegerReader("the rows", 1, limits.PARTICLES),
                IntegerReader("the columns", 1, limits.PARTICLES),
            ),
        ),
        "wheel": Keyword("Wheel", pso.Wheel),
    },
)

ATTRACTOR_UPDATE = Grammar(
    "when to update",
    {"eachParticle": _means("particle", "p"), "eachIteration": _means("iteration", "i")},
)
VELOCITY_START = keywords("a first velocity", zero="0", halfDiff="hd", random="rand")
OUTSIDE = keywords("a behavior", normal="N", infinity="+", periodic="P")
