import datetime

import pytest

from swarmops.hippso.run.prefix import digest, file_prefix
from tests.hippso.support import parse

# The expected names are those of the files that HiPPSO 1.0.2 writes.


def test_the_digest_of_the_defaults():
    assert digest(parse("")) == (
        "N2D2S2F2NBNoBoundsNVnoneNgBestPVUDefaultPr32AeS"
        "_0.72984_1.49617_1.49617IV0UGpFLCRNG_2P63_Seed0000"
    )


def test_the_digest_of_other_settings():
    settings = parse(
        "steps 1200\ndimensions 9\nfunction sqrt standard diagonal 2.5\nboundHandling reflect\n"
        "velocityAdjustment mirror\nneighborhood grid 1 2\n"
        "positionAndVelocityUpdater delta 1e-9 .5\n"
        "precision 100\ninitialPrecision 200\ncheckPrecisionProbability 0\n"
        "initializationInformation position 0 0 0 1 scale 1\n"
        "initializationInformation position 0 0 5 99 scale 1\n"
        "srand linearCongruenceRNG 12 specific 5 3 1024 intense"
    )
    assert digest(settings) == (
        "N2D9S12e2FSqrtDiagV2.5BRefNVDetBack1NGr1.2PVUDelta1e-09g0.5Pr100IPr200AeS_CP0_MD0.1.5..8."
        "_0.72984_1.49617_1.49617IV0UGpILCRNG_Seed0012"
    )


def test_the_start_time_is_appended_by_default():
    now = datetime.datetime(2020, 3, 4, 5, 6, 7)
    assert file_prefix(parse("filePrefix a"), now) == "a.2020-03-04_05.06.07"


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("log2 reduce particle maximum abs velocity", "Log2PMaxAbsVel"),
        ("pow 1e-7 constant 1 1234567", "Pow1e-071.23457e+06"),
        ("reduce dimension objectiveFunctionEvaluation position", "DObFunc2NPos"),
        ("merge particle product combine / velocity constant Pi", "PGeomAvDivVelPi"),
    ],
)
def test_an_unnamed_statistic_is_named_after_its_words(words, name):
    settings = parse(f"showStatistic {words}")
    assert settings.name_of(settings.statistics[0]) == name
