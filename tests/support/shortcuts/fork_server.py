"""Imports the libraries, and then forks a worker for each request on its standard input."""

import gc
import os
import runpy
import signal
import socket
import sys
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection

import boto3
from libraries import quicken_botocore

LIBRARIES = (
    "aws_lambda_powertools.metrics",
    "aws_lambda_powertools.utilities.batch",
    "boto3.dynamodb.conditions",
    "jinja2.sandbox",
    "phonenumbers",
    "pydantic.fields",
    "pydantic.main",
    "pydantic.type_adapter",
    "requests",
)
SERVICES = ("dynamodb", "events", "kms", "s3", "secretsmanager", "sqs", "stepfunctions")


def load_libraries():
    for name in LIBRARIES:
        import_module(name)
    quicken_botocore()
    session = boto3.Session()  # not the default one, which a worker makes with its role's keys
    for service in SERVICES:
        session.client(service)
    gc.freeze()  # or each worker's collector would touch, and so copy, all this memory
    gc.set_threshold(50_000)


def reap(*_):
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def work(line, *streams):
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    emulator = Connection(line)  # it closes as the worker ends, which tells the emulator so
    script, folder, environment = emulator.recv()
    emulator.send(os.getpid())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    runpy.run_path(script, run_name="__main__")


def main():
    load_libraries()
    signal.signal(signal.SIGCHLD, reap)
    requests = socket.socket(fileno=os.dup(sys.stdin.fileno()))
    while descriptors := socket.recv_fds(requests, 1, 4)[1]:
        if os.fork() == 0:
            requests.close()
            work(*descriptors)
            return
        for each in descriptors:
            os.close(each)


if __name__ == "__main__":
    main()
