import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from bench_config.common.option_names import command_line, option
from bench_config.common.workers import Workers


@pytest.mark.parametrize(
    ("arguments", "flag", "in_python", "in_a_command"),
    [
        (["rate_hz"], "", "rate_hz=", "--rate"),
        (["decimal", "point"], "", "decimal='point'", "--decimal point"),
        (["despite_failure", True], "", "despite_failure=True", "--despite-failure"),
        (["columns", {"a": "B c"}], "--map", "columns={'a': 'B c'}", '--map "a=B c"'),
    ],
)
def test_an_option_is_an_argument_or_a_flag(arguments, flag, in_python, in_a_command):
    with command_line():
        assert option(*arguments, flag=flag) == in_a_command
    assert option(*arguments, flag=flag) == in_python


def test_a_worker_thread_names_the_flag():
    with command_line(), ThreadPoolExecutor(1) as pool:
        assert pool.submit(option, "rate_hz").result() == "--rate"


def test_a_job_that_is_sent_to_another_process_names_the_flag():
    sent = []
    with command_line(), ThreadPoolExecutor(1) as pool:
        workers = Workers(lambda job: pool.submit(sent.append, pickle.dumps(job)), 1)
        list(workers.in_order([partial(option, "rate_hz")]))
    assert pickle.loads(sent[0])() == "--rate"
    assert option("rate_hz") == "rate_hz="
