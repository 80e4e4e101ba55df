import io
import zipfile

import pytest
import shapefile

from sae_core.reading.geography.shape_files import open_shapes


@pytest.mark.parametrize(
    ("name", "encoding", "cpg", "language"),
    [
        ("Łódź", "iso8859-2", "8859-2", 0),
        ("Łódź", "iso8859-2", "88592", 0),
        ("Łódź", "cp1250", "ANSI 1250", 87),
        ("Łódź", "cp1250", None, 200),
        ("Łódź", "cp852", "", 100),
        ("Łódź", "utf-8", "65001", 0),
        ("Łódź", "utf-8", None, 200),
        ("Тверь", "cp866", "OEM 866", 0),
        ("Тверь", "cp1251", "hex", 201),
        ("Doña", "cp1252", "OEM", 87),
    ],
)
def test_a_shapefiles_code_page_is_used(name, encoding, cpg, language):
    shp, dbf, zipped = io.BytesIO(), io.BytesIO(), io.BytesIO()
    with shapefile.Writer(shp=shp, dbf=dbf, encoding=encoding) as writer:
        writer.field("name", "C")
        writer.poly([[(0, 0), (0, 1), (1, 1), (0, 0)]])
        writer.record(name)
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr("a.shp", shp.getvalue())
        archive.writestr("a.dbf", dbf.getvalue()[:29] + bytes([language]) + dbf.getvalue()[30:])
        if cpg is not None:
            archive.writestr("a.cpg", cpg)
    shapes = open_shapes(zipped.getvalue())
    assert shapes.collection["features"][0]["properties"] == {"name": name}
    assert [name in notice.message for notice in shapes.notices] == ([True] if encoding == "cp1252" else [])
