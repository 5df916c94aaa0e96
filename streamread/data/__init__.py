"""What works on values once they are read. It does no I/O.

Importing it teaches every table to write records, dates and the like.
"""

from ..core import ReadTable
from ..core.write.stand_ins import Adapter, adapt_with


def _find_adapter(kind: type, table: ReadTable) -> Adapter | None:
    # Imported late, since most programs never write such a value.
    from .typed import adapter_for

    return adapter_for(kind, table)


adapt_with(_find_adapter)
