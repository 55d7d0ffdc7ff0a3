"""A worker process: one evaluator, serving calls that arrive pickled on standard input."""

import os
import pickle
import signal
import sys

from pumpsched.problem.evaluator import Evaluator


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests = sys.stdin.buffer
    replies = os.fdopen(os.dup(1), "wb")
    # Whatever a C library prints must not end up among the replies.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    try:
        evaluator = Evaluator(pickle.load(requests))
        while True:
            task, items = pickle.load(requests)
            try:
                reply: object = [task(evaluator, item) for item in items]
            except Exception as error:  # raised again in the parent
                reply = error
            pickle.dump(reply, replies)
            replies.flush()
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        os._exit(0)


if __name__ == "__main__":
    main()
