"""The choice of profile, on replies from public posts and drivers.

Serial numbers are replaced, and a field that the source left out is 0.
"""

import re

import pytest

from tiadc_lab.config.profile import BoardProfile, GeneratorProfile
from tiadc_lab.drivers.dialect import to_number

SCOPES = [
    ("KEYSIGHT TECHNOLOGIES,DSO-X 3024T,MY00000000,07.20.2017102614", "keysight-infiniivision"),
    ("KEYSIGHT TECHNOLOGIES,DSO-X 1102G,CN00000000,01.20.2019061038", "keysight-infiniivision"),
    ("KEYSIGHT TECHNOLOGIES,DSOX1204G,CN00000000,1.0", "keysight-infiniivision"),
    ("AGILENT TECHNOLOGIES,MSO-X 3014A,MY00000000,02.43.2018020635", "keysight-infiniivision"),
    ("AGILENT TECHNOLOGIES,MSO7104A,MY00000000,06.16.0001", "keysight-infiniivision"),
    ("AGILENT TECHNOLOGIES,MSO6034A,MY00000000,1.0", "keysight-infiniivision"),
    ("KEYSIGHT TECHNOLOGIES,DSOS254A,MY00000000,05.50.0004", "keysight-infiniium"),
    ("KEYSIGHT TECHNOLOGIES,DSOX92004A,MY00000000,0", "keysight-infiniium"),
    ("AGILENT TECHNOLOGIES,MSO8104A,MY00000000,0", "keysight-infiniium"),
    ("Siglent Technologies,SDS2504X Plus,SDS2P000000000,5.3.1.3.9R10.", "siglent-sds-plus"),
    ("Siglent Technologies,SDS2354X HD,SDS2H00000,1.2.1.8", "siglent-sds"),
    ("RIGOL TECHNOLOGIES,DS1054Z,DS1ZA000000000,00.04.04.SP4", "rigol-scope"),
    # These have older command sets, which no profile speaks.
    ("Siglent Technologies,SDS2304X,SDS2X0000,1.2.3", "tiadc"),
    ("Siglent Technologies,SDS2352X-E,SDS2E0000,0", "tiadc"),
    ("Rigol Technologies,DS1102E,DS1ET000000000,00.04.02.01.00", "tiadc"),
]
GENERATORS = [
    ("Rohde&Schwarz,SMB100A,1406.6000k02/000000,3.1.19.15-3.20.390.24", "rs-smb"),
    ("Rohde&Schwarz,SMW200A,1412.0000K02/000000,4.30.047.29", "scpi"),
    ("Rigol Technologies,DG1032Z,DG1ZA000000000,00.01.08", "rigol-dg"),
    ("TEKTRONIX,AFG3021,C000000,SCPI:99.0 FV:1.0", "tek-afg"),
    ("TEKTRONIX,AFG31052,C000000,SCPI:99.0 FV:1.6.1", "tek-afg"),
    ("TEKTRONIX,AFG3252,C000000,SCPI:99.0 FV:3.1.1", "tek-afg325x"),
]


@pytest.mark.parametrize(
    ("kind", "identity", "name"),
    [(BoardProfile, *row) for row in SCOPES] + [(GeneratorProfile, *row) for row in GENERATORS],
)
def test_a_reply_fits_its_own_profile_and_no_other(kind, identity, name, tmp_path):
    patterns = {each: kind.load(each, tmp_path).identity for each in kind.names()}
    fitting = {each for each, p in patterns.items() if p and re.search(p, identity, re.IGNORECASE)}
    assert kind.recognise(identity) == name
    assert fitting <= {name}


@pytest.mark.parametrize(("reply", "points"), [("1M", 1e6), ("10k", 1e4), ("1.2000E+07", 12e6)])
def test_a_scopes_memory_depth_in_any_spelling(reply, points):
    assert to_number(reply) == points
