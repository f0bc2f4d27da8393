"""Keeps vendors' SDKs off the network and their parsers quick, and risqc out of the user's home."""

import os
import tempfile

from antlr4.atn.ParserATNSimulator import ParserATNSimulator
from antlr4.atn.PredictionMode import PredictionMode

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
for endpoint in (
    "AWS_ENDPOINT_URL",
    "GLOBAL_SEARCH_URL",
    "IAM_URL",
    "QCS_SETTINGS_APPLICATIONS_API_URL",
    "QCS_SETTINGS_APPLICATIONS_GRPC_URL",
    "RISQC_IBM_API_URL",
):
    os.environ[endpoint] = "http://127.0.0.1:9"
HOME = tempfile.TemporaryDirectory()
os.environ["RISQC_HOME"] = HOME.name

# Qiskit and Braket parse with ANTLR, whose default looks at the full context of every gate call.
# SLL prediction is ten times as fast on our programs, and accepts nothing that the grammar rejects.
start_with_full_context = ParserATNSimulator.__init__


def start_with_sll(simulator, *arguments):
    start_with_full_context(simulator, *arguments)
    simulator.predictionMode = PredictionMode.SLL


ParserATNSimulator.__init__ = start_with_sll
