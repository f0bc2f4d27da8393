"""Keeps every vendor's SDK off the network, and risqc's cache and jobs out of the user's home."""

import os
import tempfile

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
