"""Turns a function that calls back into one that can be suspended, as ASE's `irun` and `step` need.

The function runs in a thread of its own, but never at the same time as its caller, and the caller does the callbacks'
work. So a calculator stays in the user's thread, and Ctrl-C and exceptions arise there.
"""
import threading
import weakref
from queue import SimpleQueue
from typing import Any, Callable

Ask = Callable[[str, Any], Any]


class _Abandoned(BaseException):
    pass


def _serve(work: Callable[[Ask], Any], questions: "SimpleQueue[tuple[str, Any]]", answers: "SimpleQueue[Any]") -> None:
    def wait() -> Any:
        answer = answers.get()
        if answer is _Abandoned:
            raise _Abandoned
        return answer

    def ask(topic: str, value: Any) -> Any:
        questions.put((topic, value))
        return wait()

    try:
        wait()
        questions.put(("finished", work(ask)))
    except _Abandoned:
        pass
    except BaseException as error:
        questions.put(("raised", error))


def _abandon(thread: threading.Thread, answers: "SimpleQueue[Any]") -> None:
    answers.put(_Abandoned)
    if thread is not threading.current_thread():
        thread.join()


class Stepper:
    """Runs work(ask). It is unwound by `close`, or when the stepper goes away."""

    def __init__(self, work: Callable[[Ask], Any]) -> None:
        self._questions: "SimpleQueue[tuple[str, Any]]" = SimpleQueue()
        self._answers: "SimpleQueue[Any]" = SimpleQueue()
        thread = threading.Thread(target=_serve, args=(work, self._questions, self._answers), name="ssr", daemon=True)
        thread.start()
        self.close = weakref.finalize(self, _abandon, thread, self._answers)

    def resume(self, answer: Any = None) -> tuple[str, Any]:
        """Answers the last question, and gives the next, or ("finished", what the work returned)."""
        self._answers.put(answer)
        topic, value = self._questions.get()
        if topic == "raised":
            raise value
        return topic, value
