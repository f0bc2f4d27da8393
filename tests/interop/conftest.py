"""Keeps every vendor's SDK off the network, and risqc's cache out of the user's folders."""

import os
import tempfile

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
os.environ["AWS_ENDPOINT_URL"] = "http://127.0.0.1:9"
os.environ["IAM_URL"] = "http://127.0.0.1:9"
HOME = tempfile.TemporaryDirectory()
os.environ["RISQC_HOME"] = HOME.name
