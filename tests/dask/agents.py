"""Agents that misbehave, in a module that workers can import."""

import os
import time

from mpcore import Problem


def never_answers():
    time.sleep(600)


def kills_its_worker():
    os._exit(1)


def simple():
    return Problem(f=[1], A=[[-1]], b=[0], C=[[-1]], theta_lb=[2])
