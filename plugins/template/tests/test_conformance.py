from mpcore_fuzz import assert_conforms


def test_daqp_conforms():
    assert_conforms("daqp", examples=100)
