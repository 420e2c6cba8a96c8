"""Deploys a SAM build to the emulator with `sam deploy`, and runs the demo's campaign on it.

Usage: deploy_build.py SAM BUILD
"""

import os
import platform
import subprocess
import sys

import boto3

from elqrelay_tools.local.customer import Customer
from elqrelay_tools.local.demo import run_campaign
from elqrelay_tools.local.stack import NAME, LocalStack

sam, build = sys.argv[1:]


class DeployedBySam(LocalStack):
    def _deploy(self, parameters):
        boto3.client("s3").create_bucket(Bucket="sam-artifacts")
        architecture = "x86_64" if platform.machine() == "x86_64" else "arm64"
        overrides = {**parameters, "Architecture": architecture}
        command = [
            *(sam, "deploy", "--template-file", f"{build}/template.yaml", "--stack-name", NAME),
            *("--s3-bucket", "sam-artifacts", "--capabilities", "CAPABILITY_IAM"),
            *("--no-progressbar", "--no-confirm-changeset", "--parameter-overrides"),
            *(f"{name}={value}" for name, value in overrides.items()),
        ]
        done = subprocess.run(
            command,
            env={**os.environ, "SAM_CLI_POLL_DELAY": "0.5"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=240,
            check=False,
        )
        if done.returncode:
            sys.exit(done.stdout)


with DeployedBySam() as local:
    tally = run_campaign(Customer(local, "Built"), 1000, lambda *_: None)
print(tally)
sys.exit(not (tally.sound and tally.mailed))
