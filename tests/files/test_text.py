import codecs
from pathlib import Path

import pytest

import gsa


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_toml_reads_the_same_in_any_encoding(encoding, end):
    study = 'title = "Größe"\nmodel = "seir"\n[ranges]\nbeta = "±50%"\n'.replace("\n", end)
    Path("study.toml").write_bytes(codecs.encode(study, encoding))
    manifest = gsa.run("study.toml").manifest
    assert (manifest["title"], manifest["ranges"][0]["median"]) == ("Größe", pytest.approx(0.4))


@pytest.mark.parametrize("encoding", ["cp932", "cp936", "cp949", "cp1250", "cp1251"])
def test_the_sign_of_a_relative_range_survives_other_code_pages(encoding):
    Path("study.toml").write_bytes('model = "seir"\nranges = { beta = "±50%" }'.encode(encoding))
    assert gsa.run("study.toml").manifest["ranges"][0]["q975"] == pytest.approx(0.59)


def test_a_file_in_two_encodings_names_the_line():
    Path("study.toml").write_bytes('ranges = { beta = "±50%" }\n'.encode() + 'title = "Café"'.encode("cp1252"))
    with pytest.raises(gsa.GsaError, match="study.toml:2: this line is not in UTF-8"):
        gsa.load_study("study.toml")
