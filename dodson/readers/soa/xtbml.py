"""XTbML, the XML format of the SOA's library."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from dodson.errors import DataError
from dodson.readers.soa.document import Cell, Document, Part, refuse


def parse_xtbml(data: bytes) -> Document:
    root = _tree(data)
    parts = [
        Part.from_cells(
            table.findtext("MetaData/TableDescription", ""),
            [axis.findtext("AxisName") or axis.get("id", "") for axis in table.iterfind("MetaData/AxisDef")],
            table.findtext("MetaData/ScalingFactor", ""),
            list(_cells(table)),
        )
        for table in root.iterfind("Table")
    ]
    identity, title, content = (
        root.findtext(f"ContentClassification/{tag}", "").strip()
        for tag in ("TableIdentity", "TableName", "ContentType")
    )
    return Document(identity, title, content, parts)


def _cells(table: Element) -> Iterator[Cell]:
    for axis in table.iterfind("Values/Axis"):
        outer = [axis.attrib["t"]] if "t" in axis.attrib else []
        for value in axis.iter("Y"):
            yield [*outer, value.get("t", "")], value.text or "", int(value.attrib["line"])


def _tree(data: bytes) -> Element:
    """The elements, each with its line. With no DOCTYPE, no entity can be declared."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, given: builder.start(
        tag, {**given, "line": str(parser.CurrentLineNumber)}
    )
    parser.EndElementHandler, parser.CharacterDataHandler = builder.end, builder.data
    parser.StartDoctypeDeclHandler = lambda *_: refuse(
        "The XML has a DOCTYPE, which XTbML does not use", "Remove it", line=parser.CurrentLineNumber
    )
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        problem = f"The XML is damaged or cut off ({expat.ErrorString(error.code)})"
        refuse(problem, "Download it again", line=error.lineno)
    except DataError:
        raise
    except (LookupError, ValueError):
        refuse("The XML names an encoding that cannot be read", "Save it as UTF-8", line=1)
    return builder.close()
