"""Workbooks as a reader that shares no code with ours sees them."""

import io

from python_calamine import CalamineWorkbook


def xlsx_rows(content):
    return CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
