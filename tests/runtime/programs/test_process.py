"""A program that misbehaves gets one error, and leaves no process."""

import os
import shlex
import signal
import subprocess
import sys

import psutil
import pytest
import tomli_w
from scripted import Script, scenario

from cachefleet import fleet

AT_TICK_7 = """
if starting:
    reply = {"wake": 7}
elif me == "1":
    if not os.fork():
        time.sleep(600)
    print("last words", file=sys.stderr, flush=True)
    %s
"""


def assert_all_end(script):
    psutil.wait_procs(script.processes(), timeout=20)
    assert script.processes() == []


@pytest.mark.parametrize(
    ("deed", "cause"),
    [
        ("sys.exit(3)", "exited with status 3"),
        ("os.kill(os.getpid(), 9)", "was ended by signal 9"),
        ("time.sleep(600)", "did not reply within 2 s"),
        ("while True: print('x' * 9999, end='')", "flooded its output"),
        ("while True: os.write(2, b'last words' * 6000)", "flooded its standard error"),
        ("os.write(1, b'{}\\n{}\\n')", "printed more than one line"),
        ("print('hello', flush=True); continue", "not JSON.*it replied: hello"),
        ("os.write(1, b'\\xff\\n'); continue", "not JSON"),
        ("print(flush=True); continue", "not JSON"),
        ("reply = {'disk': float('nan')}", "not JSON"),
        ("print('{\"disk\":' + '[' * 10**6, flush=True); continue", "nested too deeply"),
        ("reply = []", "expected `object`, got `array`"),
        ("reply = {'sned': []}", "unknown key `sned`; use send,"),
        ("reply = {'send': [{'body': {}, 'too': '0'}]}", r"unknown key `too` in `send\[0\]`"),
        ("reply = {'send': [{'to': '0'}]}", "without the key `body`"),
        ("reply = {'send': [{'to': 0, 'body': {}}]}", r"wrong type in `send\[0\].to`"),
        ("reply = {'wake': 'soon'}", "wrong type in `wake`"),
        ("reply = {'hold': ['cake']}", "unknown item 'cake'"),
        ("reply = {'send': [{'to': '1', 'body': {}}]}", "'1', which is not a neighbour; it has '0'"),
        ("reply = {'answer': [{'id': 0, 'value': '', 'from': 'x'}]}", "'x', which is no node"),
        ("reply = {'send': [{'body': {'kind': 'Echo'}}] * 10001}", "10,001 messages at once, mostly 'Echo'"),
    ],
)
def test_an_error_names_the_node_the_tick_the_line_and_the_last_words(tmp_path, deed, cause):
    script = Script(tmp_path, AT_TICK_7 % deed)
    with pytest.raises(fleet.RunError, match=f"(?s)at tick 7, the program of node '1' .*{cause}") as caught:
        script.run(scenario(2), step_timeout=2 if "sleep" in deed else 60)
    assert 'it was given: {"type":"step","tick":7' in str(caught.value)
    assert "last words" in str(caught.value).partition("the end of its standard error")[2]
    assert len(str(caught.value)) < 4000
    assert_all_end(script)


def test_a_program_sees_the_end_of_its_input_and_its_children_end_with_the_run(tmp_path):
    script = Script(tmp_path, AT_TICK_7 % "pass")
    script.path.write_text(script.path.read_text() + f"open({str(tmp_path)!r} + '/ended' + me, 'w')\n")
    script.run()
    assert len(list(tmp_path.glob("ended*"))) == 3
    assert_all_end(script)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_program_outlives_a_run_that_is_interrupted_or_killed(tmp_path, ending):
    os.mkfifo(hanging := tmp_path / "hanging")
    script = Script(tmp_path, AT_TICK_7 % "open('hanging', 'w').close(); time.sleep(600)")
    (tmp_path / "scenario.toml").write_text(tomli_w.dumps(scenario()))
    command = [sys.executable, "-m", "cachefleet", "run", "--transport", "sim"]
    command += ["--program", shlex.join(script.command)]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
        hanging.read_text()
        run.send_signal(ending)
        said = run.stderr.read()
    assert "Traceback" not in said
    assert said.endswith("error: interrupted\n") == (ending == signal.SIGINT)
    assert_all_end(script)
