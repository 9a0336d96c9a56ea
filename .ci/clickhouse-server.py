#!/usr/bin/env python3
"""Runs the ClickHouse server that the library of the package chdb contains. .ci/install puts both in .tools."""

import ctypes
import os
import sys
from pathlib import Path

library = ctypes.CDLL(str(Path(__file__).resolve().parent.parent / "clickhouse/chdb/_chdb.abi3.so"))
arguments = [os.fsencode(argument) for argument in sys.argv]
# The watchdog would run the server in a child, which a test could not end.
os.environ["CLICKHOUSE_WATCHDOG_ENABLE"] = "0"
main = library["_Z25mainEntryClickHouseServeriPPc"]
sys.exit(main(len(arguments), (ctypes.c_char_p * (len(arguments) + 1))(*arguments, None)))
